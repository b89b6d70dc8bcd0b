"""Puts the report together. Every piece of text from an archive is escaped here."""

from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files
from pathlib import Path

from ltcds_host.common.files import replacing
from ltcds_host.common.progress import Progress, no_progress
from ltcds_host.decode.index import Index
from ltcds_host.decode.season import Season
from ltcds_host.report.charts import margin_chart, reading_panels, recovery_map
from ltcds_host.report.digest import MARGIN_ORDERS, Digest
from ltcds_host.report.health import HEADINGS, health_rows
from ltcds_host.report.network_map import network_map

SHOWN_MESSAGES = 4


def write_report(archives: Iterable[Path], out: Path, progress: Progress = no_progress) -> None:
    season = Season(Index.of(archives, progress), progress=progress)
    with replacing(out) as file:
        file.writelines(f"{part}\n" for part in _page(Digest(season)))


def _page(digest: Digest) -> Iterator[str]:
    name = escape(digest.network.name)
    yield '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield (
        '<meta http-equiv="Content-Security-Policy"'
        " content=\"default-src 'none'; style-src 'unsafe-inline'\">"
    )
    style = files("ltcds_host.report").joinpath("style.css").read_text("utf-8")
    yield f"<title>{name}: ltcds report</title><style>{style}</style></head><body><h1>{name}</h1>"
    yield from _summary(digest)
    if digest.sources:
        yield from _readings(digest)
        yield from _recovery(digest)
    if places := list(digest.season.index.places.values()):
        yield "<h2>Network</h2>"
        yield _legend(source="source", mote="other mote", destroyed="destroyed")
        yield f'<div class="map">{network_map(places)}</div>'
    yield '<h2>Motes</h2><div class="scroll"><table><tr>'
    yield "".join(f"<th>{heading}</th>" for heading in HEADINGS) + "</tr>"
    for row in health_rows(digest):
        yield f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>"
    yield "</table></div></body></html>"


def _summary(digest: Digest) -> Iterator[str]:
    season = digest.season
    margins = [column.margin for column in digest.columns if column.margin is not None]
    tiles = {
        "readings": f"{season.readings:,}",
        "sources": len(digest.sources),
        f"epochs of {digest.network.epoch_ms / 60_000:.3g} min": f"{season.epochs:,}",
        "blocks missing": f"{season.missing:,}",
        "motes to spare, at least": max(0, min(margins, default=0)),
    }
    yield '<div class="tiles">'
    yield from (f"<div><b>{value}</b>{label}</div>" for label, value in tiles.items())
    yield "</div>"
    items = [f"<li>{escape(message)}</li>" for message in season.messages()]
    if items:
        yield f'<ul class="notes">{"".join(items[-SHOWN_MESSAGES:])}</ul>'
    if rest := items[:-SHOWN_MESSAGES]:
        yield f"<details><summary>{len(rest)} more</summary><ul>{''.join(rest)}</ul></details>"


def _readings(digest: Digest) -> Iterator[str]:
    yield "<h2>Readings</h2><p>Times are UTC. Where samples crowd, the line is their mean and the"
    yield "band their range.</p>"
    if digest.season.uncertain:
        yield _legend(recovered="time known", partly="time uncertain")
    for index, field in enumerate(digest.network.fields):
        yield f'<h3>{escape(field)}</h3><div class="panels">'
        for source, chart in reading_panels(digest, index):
            yield f"<figure><figcaption>source {source}</figcaption>{chart}</figure>"
        yield "</div>"


def _recovery(digest: Digest) -> Iterator[str]:
    width = digest.epochs_per_column
    yield "<h2>Recovery</h2><p>A row for each source, a column for "
    yield "each epoch.</p>" if width == 1 else f"every {width} epochs.</p>"
    partly = {"partly": "partly missing"} if width > 1 else {}
    yield _legend(recovered="recovered", **partly, missing="missing", blank="no block made")
    yield recovery_map(digest)
    yield "<h2>Margin</h2><p>How many more of this archive's motes each epoch could lose and still"
    yield f"be decoded: the worst of {MARGIN_ORDERS} random orders"
    yield "" if width == 1 else "for the epoch with the fewest spare records in each column"
    yield "(hover for the number). A plain harvest stops as soon as it has enough;"
    yield "<code>harvest --all</code> shows the whole network's margin.</p>"
    yield margin_chart(digest)


def _legend(**labels: str) -> str:
    keys = (f'<span><i class="{style}"></i>{label}</span>' for style, label in labels.items())
    return f'<p class="legend">{"".join(keys)}</p>'
