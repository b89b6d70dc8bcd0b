"""Puts the report together, health first. All text from an archive goes through `safe`."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from math import inf
from pathlib import Path

from ltcds_host.check.findings import LOW_VOLTS
from ltcds_host.common.errors import InputError
from ltcds_host.common.files import replacing
from ltcds_host.common.progress import Progress, no_progress
from ltcds_host.common.text import counted, listed
from ltcds_host.decode.index import Index
from ltcds_host.decode.period import Period
from ltcds_host.decode.season import MARGIN_ORDERS, Season
from ltcds_host.report.charts import coverage_chart, margin_chart, panels, scale_of
from ltcds_host.report.digest import DAY_MS, Digest
from ltcds_host.report.health import STATES, UNHEARD, Condition, Finding, conditions
from ltcds_host.report.markup import legend, link, safe, swatches, table, with_code
from ltcds_host.report.network_map import layout_of, network_map, symbol

SHOWN_MESSAGES = 8

_MEANINGS = {
    "dead": "stopped",
    "silent": "dead or cut off",
    "low": "little left in its battery",
    "faulty": "runs, with a fault",
    "unheard": "the archive cannot tell",
    "well": "",
}
_MOTE_HEADINGS = (
    "state",
    "mote",
    "readings",
    "missing",
    "last reading",
    "last answer",
    "battery",
    "flash",
    "boots",
    "notes",
)
_NOTED = {"bad_samples": "bad samples", "radio_resets": "radio resets", "forged": "forged frames"}


def write_report(
    archives: Iterable[Path],
    out: Path,
    progress: Progress = no_progress,
    zone: str | None = None,
    low_volts: float | None = None,
) -> None:
    if low_volts is not None and not 0 < low_volts < inf:
        raise InputError(f"--low-volts must be above 0, not {low_volts:g}.")
    period = Period.of(None, None, zone)
    season = Season(Index.of(archives, progress), progress=progress, period=period)
    with replacing(out) as file:
        file.writelines(f"{part}\n" for part in _page(Digest(season), low_volts or LOW_VOLTS))


def _page(digest: Digest, low_volts: float) -> Iterator[str]:
    name = safe(digest.network.name)
    yield '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield (
        '<meta http-equiv="Content-Security-Policy"'
        " content=\"default-src 'none'; style-src 'unsafe-inline'\">"
    )
    style = files("ltcds_host.report").joinpath("style.css").read_text("utf-8")
    yield f"<title>{name}: ltcds report</title><style>{style}</style></head><body><h1>{name}</h1>"
    motes = conditions(digest, low_volts)
    yield from _summary(digest, motes)
    yield _contents(digest)
    yield from _health(digest, motes)
    yield from _gaps(digest)
    yield from _readings(digest)
    yield from _batteries(digest, low_volts)
    yield from _margin(digest)
    yield from _motes(digest, motes)
    yield "</body></html>"


def _summary(digest: Digest, motes: Sequence[Condition]) -> Iterator[str]:
    season = digest.season
    if digest.coverage:
        dates = safe(season.period.words(digest.start_ms, digest.end_ms))
        doubt = "" if season.timeline.dated else " Nothing dates this archive: these are guesses."
        yield f"<p>{dates}.{doubt}</p>"
    missing = sum(loss.samples for loss in digest.losses)
    rough = "" if all(loss.exact for loss in digest.losses) else "about "
    margins = [stretch.margin for stretch in digest.stretches if stretch.margin is not None]
    tiles = {
        "motes need attention": f"{sum(bool(mote.findings) for mote in motes)} of {len(motes)}",
        "readings": f"{season.readings:,}",
        "samples missing": f"{rough}{missing:,}" if missing or not rough else "some",
        "motes to spare, at least": max(0, min(margins, default=0)),
    }
    yield '<div class="tiles">'
    yield from (f"<div><b>{value}</b>{label}</div>" for label, value in tiles.items())
    yield "</div>"


def _contents(digest: Digest) -> str:
    links = {"gaps": "Gaps"} if digest.coverage else {}
    if digest.season.readings:
        links |= {f"field-{number}": field for number, field in enumerate(digest.series)}
    if digest.battery:
        links["batteries"] = "Batteries"
    links["motes"] = "Motes"
    return f"<nav>{' '.join(link(anchor, words) for anchor, words in links.items())}</nav>"


def _health(digest: Digest, motes: Sequence[Condition]) -> Iterator[str]:
    yield "<h2>Health</h2>"
    if rows := list(_finding_rows(digest, motes)):
        yield from table(
            "findings", ("state", "mote", "since", "what happened", "what to do"), rows
        )
    else:
        yield "<p>The archive shows no dead, silent or low mote.</p>"
    if unheard := [mote.mote for mote in motes if mote.state == UNHEARD]:
        names = safe(listed("mote", unheard, label=digest.index.label))
        yield f"<p>It has no recent news of {names}. <code>ltcds check</code> asks every mote.</p>"
    layout = layout_of(digest.index)
    if layout.points:
        yield f'<div class="map">{network_map(digest.index, layout, motes)}</div>'
    counts = Counter(mote.state for mote in motes)
    yield legend(
        f"{symbol(state)}{counts[state]} {state}{_MEANINGS[state] and ': '}{_MEANINGS[state]}"
        for state in STATES
        if counts[state]
    )
    if unplaced := [mote.mote for mote in motes if mote.mote not in layout.points]:
        names = safe(listed("mote", unplaced, label=digest.index.label))
        lack = f"The map lacks {names}." if layout.points else "There are no positions for a map."
        yield f"<p>{lack} Add them with <code>ltcds sites FILE --archive ARCHIVE</code>.</p>"


def _finding_rows(digest: Digest, motes: Sequence[Condition]) -> Iterator[list[str]]:
    """The worst and oldest first. Motes with the very same trouble share a row."""
    sharing: dict[Finding, list[int]] = {}
    for mote in motes:
        for finding in mote.findings:
            sharing.setdefault(finding, []).append(mote.mote)
    for finding in sorted(sharing, key=lambda f: (STATES.index(f.state), f.since_ms or 0)):
        yield [
            f"{symbol(finding.state)}{finding.state}",
            ", ".join(_name(digest, mote) for mote in sharing[finding]),
            _moment(digest, finding.since_ms),
            safe(finding.what),
            with_code(finding.advice),
        ]


def _gaps(digest: Digest) -> Iterator[str]:
    if digest.coverage:
        yield '<h2 id="gaps">Gaps</h2>'
        yield swatches(recorded="recorded", partly="a brief gap", missing="missing")
        yield f'<div class="scroll wide">{coverage_chart(digest)}</div>'
    items = [f"<li>{safe(line[:1].upper() + line[1:])}</li>" for line in digest.season.messages()]
    if items:
        yield f'<ul class="notes">{"".join(items[:SHOWN_MESSAGES])}</ul>'
    if rest := items[SHOWN_MESSAGES:]:
        yield f"<details><summary>{len(rest)} more</summary><ul>{''.join(rest)}</ul></details>"


def _readings(digest: Digest) -> Iterator[str]:
    if not digest.season.readings:
        return
    yield "<h2>Readings</h2><p>Where samples crowd, the line is their mean and the band their"
    yield "range. A field's charts all have the same scale.</p>"
    if digest.season.uncertain:
        yield swatches(known="time known", partly="time uncertain")
    for number, (field, series) in enumerate(digest.series.items()):
        yield f'<h3 id="field-{number}">{safe(field)}</h3>'
        if not series:
            yield "<p>No values.</p>"
            continue
        if (scale := scale_of(series)).clipped:
            yield "<p>A few values lie far outside this scale, and are drawn at its edge.</p>"
        yield from _figures(digest, panels(digest, series, scale, digest.network.epoch_ms, 0))


def _batteries(digest: Digest, low_volts: float) -> Iterator[str]:
    if series := digest.battery:
        yield '<h2 id="batteries">Batteries</h2><p>In volts.</p>'
        gap_ms = 2 * max(DAY_MS, digest.network.epoch_ms)  # a mote notes it daily
        yield from _figures(digest, panels(digest, series, scale_of(series, 0), gap_ms, low_volts))


def _figures(digest: Digest, charts: Iterable[tuple[int, str]]) -> Iterator[str]:
    yield '<div class="panels">'
    for source, chart in charts:
        yield f"<figure><figcaption>{_name(digest, source)}</figcaption>{chart}</figure>"
    yield "</div>"


def _margin(digest: Digest) -> Iterator[str]:
    if all(stretch.margin is None for stretch in digest.stretches):
        return
    width = digest.epochs_per_stretch
    yield "<h2>Margin</h2><p>How many more of this archive's motes could be lost without losing a"
    yield f"reading, in the worst of {MARGIN_ORDERS} random orders. A bar stands for"
    yield (
        "an epoch." if width == 1 else f"the one of {counted(width, 'epoch')} with fewest records."
    )
    yield "A plain harvest stops as soon as it has enough;"
    yield "<code>harvest --all</code> shows the whole network's margin.</p>"
    yield f'<div class="scroll wide">{margin_chart(digest)}</div>'


def _motes(digest: Digest, motes: Sequence[Condition]) -> Iterator[str]:
    missing: Counter[int] = Counter()
    for loss in digest.losses:
        missing[loss.source] += loss.samples
    rows = []
    for mote in motes:
        numbers = mote.status.numbers if mote.status else {}
        limit = numbers.get("flash_limit")
        rows.append(
            [
                f"{symbol(mote.state)}{mote.state}",
                _name(digest, mote.mote),
                f"{mote.source.samples:,}" if mote.source else "",
                f"{missing[mote.mote]:,}" if missing[mote.mote] else "",
                _moment(digest, mote.source.last_ms if mote.source else None),
                _moment(digest, mote.status.utc_ms if mote.status else None),
                f"{mote.volts:.2f} V" if mote.volts else "",
                f"{numbers.get('flash_used', 0) / limit:.0%}" if limit else "",
                safe(numbers.get("boots", "")),
                safe(
                    ", ".join(
                        f"{numbers[n]} {words}" for n, words in _NOTED.items() if numbers.get(n)
                    )
                ),
            ]
        )
    yield '<h2 id="motes">Motes</h2>'
    yield from table("motes", _MOTE_HEADINGS, rows)


def _name(digest: Digest, mote: int) -> str:
    label = digest.index.label(mote)
    return f"<bdi>{safe(f'mote {label}' if label.isdigit() else label)}</bdi>"


def _moment(digest: Digest, utc_ms: int | None) -> str:
    if utc_ms is None:
        return ""
    when = digest.season.period.local(utc_ms)
    return f"{when.day} {when:%b %Y %H:%M}"
