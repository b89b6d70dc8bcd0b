"""The report's charts, as inline SVG."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from math import ceil, floor, log10
from typing import NamedTuple

from ltcds_host.decode.losses import Loss
from ltcds_host.report.digest import Coverage, Digest, Series, Spread, Stretch
from ltcds_host.report.health import LOSS_WORDS
from ltcds_host.report.markup import safe
from ltcds_host.report.svg import TimeAxis, shortened, svg, text

WIDTH = 1000
LEFT = 44
NAMES_WIDTH, NAME_CHARS = 170, 26
PANEL_WIDTH, PANEL_HEIGHT = 320, 116
OUTLIER_SHARE = 0.01
OUTLIER_REACH = 4  # times the range of the rest


class Scale(NamedTuple):
    low: float
    high: float
    clipped: bool  # some values lie beyond


def scale_of(series: Series, outlier_share: float = OUTLIER_SHARE) -> Scale:
    """One reading of -9999 must not flatten every mote's chart."""
    spreads = [spread for columns in series.values() for spread in columns.values()]
    lows, highs = sorted(s.low for s in spreads), sorted(s.high for s in spreads)
    skipped = int(len(spreads) * outlier_share)
    low, high = lows[skipped], highs[-1 - skipped]
    if high > low and highs[-1] - lows[0] > OUTLIER_REACH * (high - low):
        reach = (high - low) / 2
        return Scale(*_rounded(max(lows[0], low - reach), min(highs[-1], high + reach)), True)
    return Scale(*_rounded(lows[0], highs[-1]), False)


def _rounded(low: float, high: float) -> tuple[float, float]:
    if high - low <= max(abs(high) * 1e-9, 1e-200):
        return low, high
    step = 10.0 ** floor(log10((high - low) / 5))
    return floor(low / step) * step, ceil(high / step) * step


def panels(
    digest: Digest, series: Series, scale: Scale, longest_gap_ms: int, level: float
) -> Iterator[tuple[int, str]]:
    """A chart for each source, all on the same scales, with a line at `level` if it is on them."""
    low, high, _ = scale
    top, bottom = 8, PANEL_HEIGHT - 20
    labels = f"{high:.6g}", f"{low:.6g}"
    left = max(LEFT, 8 + 7 * max(map(len, labels)))
    axis = _axis(digest, left, PANEL_WIDTH - 6)
    frame = (
        f'<path class="grid" d="M{left} {top}H{axis.right}M{left} {bottom}H{axis.right}"/>'
        + text(left - 5, top + 4, labels[0])
        + text(left - 5, bottom + 4, labels[1])
        + axis.draw(top, bottom, 6)
    )
    if low < level < high:
        y = bottom - (bottom - top) * (level - low) / (high - low)
        frame += f'<path class="level" d="M{left} {y:.0f}H{axis.right}"/>'
        frame += text(left - 5, y + 4, f"{level:g}") if top + 11 < y < bottom - 11 else ""

    def point(at: int, value: float) -> str:
        share = min(max((value - low) / (high - low), 0), 1) if high > low else 0.5
        return f"{axis.x((at + 0.5) * digest.column_ms):.1f},{bottom - (bottom - top) * share:.1f}"

    for source in sorted(series):
        marks = []
        for run in _runs(series[source], ceil(longest_gap_ms / digest.column_ms)):
            style = "uncertain" if run[0][1].uncertain else "certain"
            if any(spread.high > spread.low for _, spread in run):
                edge = [point(at, s.high) for at, s in run]
                edge += [point(at, s.low) for at, s in run[::-1]]
                marks.append(f'<polygon class="{style}" points="{" ".join(edge)}"/>')
            means = [point(at, spread.total / spread.count) for at, spread in run]
            # The first point twice, so that a lone one still shows as a dot.
            marks.append(f'<polyline class="{style}" points="{means[0]} {" ".join(means)}"/>')
        label = f"mote {digest.index.label(source)}"
        yield source, svg(PANEL_WIDTH, PANEL_HEIGHT, label, frame + "".join(marks))


def _runs(columns: Mapping[int, Spread], longest_step: int) -> list[list[tuple[int, Spread]]]:
    """Split at gaps, which a line must not bridge, and where times turn uncertain."""
    runs: list[list[tuple[int, Spread]]] = []
    for at, spread in sorted(columns.items()):
        if (
            not runs
            or at - runs[-1][-1][0] > longest_step
            or runs[-1][-1][1].uncertain != spread.uncertain
        ):
            runs.append([])
        runs[-1].append((at, spread))
    return runs


def _axis(digest: Digest, left: float, right: float) -> TimeAxis:
    return TimeAxis(digest.start_ms, digest.end_ms, left, right, digest.season.period)


def coverage_chart(digest: Digest) -> str:
    """A bar for each source, from its first reading to the season's end."""
    names = {mote: shortened(digest.index.label(mote), NAME_CHARS) for mote in digest.coverage}
    axis = _axis(digest, min(NAMES_WIDTH, 14 + 7 * max(map(len, names.values()))), WIDTH - 6)
    row = 16 if len(names) <= 40 else 12
    marks = []
    for line, (source, coverage) in enumerate(sorted(digest.coverage.items())):
        marks.append(text(axis.left - 6, (line + 0.72) * row, names[source]))
        for style, first_ms, last_ms, loss in _bars(digest, coverage):
            x = min(axis.x(first_ms), axis.right - 2)
            tip = "recorded" if loss is None else _loss_tip(digest, loss)
            marks.append(
                f'<rect class="{style}" x="{x:.1f}" y="{line * row}" height="{row - 3}"'
                f' width="{max(2, axis.x(last_ms) - x):.1f}"><title>{safe(tip)}</title></rect>'
            )
    height = len(names) * row
    return svg(WIDTH, height + 20, "coverage", axis.draw(0, height, 12) + "".join(marks))


def _bars(digest: Digest, coverage: Coverage) -> Iterator[tuple[str, int, int, Loss | None]]:
    """What was recorded, and then the losses to draw over it."""
    width = digest.column_ms
    step = 1 + digest.network.epoch_ms // width
    spans: list[list[int]] = []
    for at in sorted(coverage.recorded):
        if not spans or at - spans[-1][1] > step:
            spans.append([at, at])
        spans[-1][1] = at
    yield from (("recorded", first * width, (last + 1) * width, None) for first, last in spans)
    for loss, _ in groupby(loss for _, loss in sorted(coverage.lost.items())):
        is_brief = loss.last_ms - loss.first_ms < width and not loss.ongoing
        columns = loss.first_ms // width, loss.last_ms // width
        if is_brief and any(coverage.recorded[at] for at in columns) and step == 1:
            yield "partly", loss.first_ms, loss.last_ms, loss
        else:
            yield "missing", columns[0] * width, (columns[1] + 1) * width, loss


def _loss_tip(digest: Digest, loss: Loss) -> str:
    return f"{digest.season.period.words(loss.first_ms, loss.last_ms)}: {LOSS_WORDS[loss.cause]}"


def margin_chart(digest: Digest) -> str:
    top, bottom = 8, 90
    most = max(1, *(stretch.margin or 0 for stretch in digest.stretches))
    width = (WIDTH - LEFT) / len(digest.stretches)
    marks = [
        f'<path class="grid" d="M{LEFT} {top}H{WIDTH}M{LEFT} {bottom}H{WIDTH}"/>',
        text(LEFT - 6, top + 4, most),
        text(LEFT - 6, bottom + 4, 0),
        text(LEFT, bottom + 23, _when(digest, digest.stretches[0]), "start"),
        text(WIDTH, bottom + 23, _when(digest, digest.stretches[-1])),
    ]
    for at, stretch in enumerate(digest.stretches):
        if stretch.margin is None:
            continue
        short = stretch.margin < 0
        height = 8 if short else max(1.5, (bottom - top) * stretch.margin / most)
        tip = "not fully recovered" if short else f"could lose {stretch.margin} more"
        marks.append(
            f'<rect class="{"missing" if short else "recorded"}" x="{LEFT + at * width:.1f}"'
            f' y="{bottom if short else bottom - height:.1f}" width="{width * 0.88:.1f}"'
            f' height="{height:.1f}"><title>{safe(_when(digest, stretch))}: {tip}</title></rect>'
        )
    return svg(WIDTH, bottom + 28, "margin", "".join(marks))


def _when(digest: Digest, stretch: Stretch) -> str:
    if stretch.first_ms is not None and digest.season.timeline.dated:
        return digest.season.period.words(stretch.first_ms)
    first, last = stretch.first, stretch.last
    return f"epoch {first}" if first == last else f"epochs {first} to {last}"
