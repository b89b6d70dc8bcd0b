"""Dates times of format 2 by one group of witnesses that agree."""

from bisect import bisect
from collections import defaultdict
from itertools import groupby
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from ltcds_host.dating import limits
from ltcds_host.dating.chart import Chart, Clock, Line
from ltcds_host.dating.web import Anchor, Link, Web
from ltcds_host.dating.witnesses import Chip, Laptop, Witness

CHIP_AT_VISIT_EPOCHS = 3  # a chip last heard longer before a visit is not measured by it


class Band(NamedTuple):
    """What to add to an era's time for UTC."""

    likely: float
    least: float
    most: float


class Stretch(NamedTuple):
    """From one knot of an era to the next."""

    start_ms: int
    end_ms: int
    start: Band
    end: Band
    loses: float  # the most by which the band can fall in a millisecond, as a negative number
    gains: float
    floor: float  # a chip that was read all along holds it between these
    ceiling: float
    strain_ms: float  # a lone clock was out by this in all, perhaps all at once; inf if it is cut


class Fit:
    def __init__(self, chart: Chart, camp: list[Witness], others: list[Witness]) -> None:
        self._drift = limits.most_drift(chart.network.drift_ppm)
        web = _believable(chart, camp, others)
        visits = [a for w in camp if isinstance(w, Laptop) for a in w.anchors(chart)]
        anchors, guides = list(visits), list(visits)
        held: defaultdict[Link, list[tuple[Anchor, Anchor]]] = defaultdict(list)
        for chip in camp:
            if isinstance(chip, Chip):
                bounds, likely = _without_drift(chart, web, chip, visits)
                anchors += bounds
                guides += likely
                by_knot = {anchor.knot: anchor for anchor in bounds}
                for link in chip.watched:
                    held[link].append((by_knot[link.start], by_knot[link.end]))
        self._utc = list(zip(web.likeliest(guides), *web.bounds(anchors), strict=True))
        self._lines: dict[int, tuple[list[int], list[Stretch]]] = {}
        self._guesses: list[tuple[int, float]] = []
        for clock, line in chart.lines.items():
            if clock.format == 2:
                self._lay(chart, web, clock, line, held)
        self._guesses.sort()

    def utc_at(self, knot: int) -> float | None:
        return self._utc[knot][0]

    def date(self, era: int | None, time_ms: int) -> tuple[float, float]:
        """UTC, and the most that it can be wrong by, which is infinite for a guess."""
        if era not in self._lines:
            later = min(bisect(self._guesses, (time_ms, 0)), len(self._guesses) - 1)
            return time_ms + (self._guesses[later][1] if later >= 0 else 0), inf
        starts, stretches = self._lines[era]
        at = bisect(starts, time_ms) - 1
        start_ms, end_ms, start, end, loses, gains, floor, ceiling, strain = stretches[max(at, 0)]
        since, until = time_ms - start_ms, end_ms - time_ms
        if since < 0 or until < 0:
            likely, least, most = start if since < 0 else end
            strain -= min(since, until) * self._drift
        else:
            likely = start.likely + (end.likely - start.likely) * since / (since + until or 1)
            least = max(start.least + loses * since, end.least - gains * until, floor)
            most = min(start.most + gains * since, end.most - loses * until, ceiling)
        likely = min(max(likely, least), most)
        error_ms = max(abs(likely - least), abs(most - likely), limits.SUREST_MS)
        return time_ms + likely, error_ms + strain

    def _lay(
        self,
        chart: Chart,
        web: Web,
        clock: Clock,
        line: Line,
        held: dict[Link, list[tuple[Anchor, Anchor]]],
    ) -> None:
        bands = {
            at: Band(likely - ms, least - ms, most - ms)
            for at, ms in enumerate(line.times)
            for likely, least, most in [self._utc[line.knots[at]]]
            if likely is not None
        }
        if not bands:
            return
        self._guesses += [(line.times[at], band.likely) for at, band in bands.items()]
        known = sorted(bands)
        for at in range(len(line.times)):
            nearest = known[max(0, bisect(known, at) - 1)]
            bands.setdefault(at, Band(bands[nearest].likely, -inf, inf))
        stretches = []
        for whose, run in groupby(enumerate(line.links), lambda pair: chart.words.get(pair[1])):
            links = list(run)
            strain = sum(self._strain(link) for _, link in links if link in web)
            for at, link in links:
                start_ms, end_ms = line.times[at : at + 2]
                paces = (ms / (end_ms - start_ms) - 1 for ms in (link.least_ms, link.most_ms))
                floor, ceiling = -inf, inf
                for ends in held.get(link, ()):
                    pairs = list(zip(ends, (start_ms, end_ms), strict=True))
                    floor = max(floor, min(a.utc_ms - a.slack_ms - ms for a, ms in pairs))
                    ceiling = min(ceiling, max(a.utc_ms + a.slack_ms - ms for a, ms in pairs))
                extra = 0 if whose is None or isfinite(floor) else abs(strain)
                stretches.append(
                    Stretch(
                        *(start_ms, end_ms, bands[at], bands[at + 1], next(paces), next(paces)),
                        *(floor, ceiling, extra if link in web else inf),
                    )
                )
        if not stretches:
            only = line.times[0]
            stretches = [Stretch(only, only, bands[0], bands[0], 0, 0, -inf, inf, 0)]
        self._lines[clock.era] = ([stretch.start_ms for stretch in stretches], stretches)

    def _strain(self, link: Link) -> float:
        start, end = self.utc_at(link.start), self.utc_at(link.end)
        return 0 if start is None or end is None else end - start - link.likely_ms


def _believable(chart: Chart, camp: list[Witness], others: list[Witness]) -> Web:
    """Without the unchecked word of a mote that is wild, disputed, or strayed never to return."""
    web = chart.web.copy()
    if chart.words.wild or others or chart.words.partings:
        anchored = {anchor.knot for witness in camp for anchor in witness.anchors(chart)}
        unchecked = web.bridges(anchored) & chart.words.keys()
        for parting in unchecked.intersection(chart.words.partings):
            if all(k in chart.words and anchored.isdisjoint(k[:2]) for k in web.beyond(parting)):
                web.remove([parting])
        web.remove(link for link in unchecked if chart.words[link] in chart.words.wild)
        for other in others:
            way = web.path(anchored, [anchor.knot for anchor in other.anchors(chart)])
            web.remove(unchecked.intersection(way))
    return web


def _without_drift(
    chart: Chart, web: Web, chip: Chip, visits: list[Anchor]
) -> tuple[list[Anchor], list[Anchor]]:
    """A chip's claims, with its drift as the visits measured it: their bounds, and their likeliest.

    The chip was right when it was set, and between visits it is taken to have drifted steadily.
    """
    read = chip.anchors(chart, as_read=True)
    knots, said, slacks = (np.array(column) for column in zip(*read, strict=True))
    drift = limits.CHIP_PPM * limits.PPM
    most = limits.CHIP_SET_MS + drift * np.abs(said - chip.set_ms)  # by which the chip is ahead
    least = -most
    measured = [(chip.set_ms, 0.0)]
    if visits:
        network = chart.network
        near_ms = 2 * CHIP_AT_VISIT_EPOCHS * network.epoch_ms * limits.most_drift(network.drift_ppm)
        likeliest, (earliest, latest) = web.likeliest(read), web.bounds(read)
        for knot, utc_ms, slack in visits:
            if (by_chip := likeliest[knot]) is not None:
                room = slack + drift * np.abs(said - utc_ms)
                least = np.maximum(least, earliest[knot] - utc_ms - room)
                most = np.minimum(most, latest[knot] - utc_ms + room)
                if latest[knot] - earliest[knot] <= near_ms + 4 * slacks.max():
                    allowed = chip.own_error_ms(utc_ms)
                    measured.append((utc_ms, min(max(by_chip - utc_ms, -allowed), allowed)))
    when, by = np.array(sorted(measured)).T
    ahead = np.interp(said, when, by)
    bounds = (knots, said - (least + most) / 2, slacks + np.abs(most - least) / 2)
    likely = (knots, said - ahead, slacks)
    return _anchors(*bounds), _anchors(*likely)


def _anchors(*columns: "np.ndarray") -> list[Anchor]:
    return list(map(Anchor, *(column.tolist() for column in columns)))
