"""Small emulated networks for tests."""

from collections import Counter
from dataclasses import fields
from random import Random

from ltcds_host.decode.season import Season
from ltcds_host.emulator.field import Field
from ltcds_host.emulator.scenario import Scenario
from ltcds_host.inputs.topology import Topology, random_topology
from ltcds_host.settings.model import Settings
from tests.support.oracle import index_of

KEY = bytes(range(32))
BROADCAST = {"spread": "broadcast", "code": "gf256"}
SCENARIO_OPTIONS = {field.name for field in fields(Scenario)}


def graph(edges, ratio=1.0):
    motes = sorted({mote for edge in edges for mote in edge})
    links = {mote: {} for mote in motes}
    for one, other in edges:
        links[one][other] = links[other][one] = ratio
    return Topology(tuple(motes), links, None, {})


def line(count):
    return graph([(mote, mote + 1) for mote in range(count - 1)])


def clique_edges(motes):
    return [(one, other) for one in motes for other in motes if one < other]


def clique(count):
    return graph(clique_edges(range(count))) if count > 1 else Topology((0,), {0: {}}, None, {})


def scattered(count, side, seed=0):
    return random_topology(count, side, Random(seed))


def build(topology, sources, **options):
    """A field that has not run yet. Options are a Scenario's or a Settings'."""
    scenario = {name: options.pop(name) for name in SCENARIO_OPTIONS & set(options)}
    return Field(
        Scenario(topology=topology, sources=sources, settings=Settings(**options), **scenario)
    )


def emulate(topology, sources, **options):
    field = build(topology, sources, **options)
    field.run()
    return field


def run_to(field, epochs):
    field.events.run_until(epochs * field.network.epoch_ms)


def total(field, counter):
    return sum(mote.status()[counter] for mote in field.survivors if mote.agent)


def sensed(field):
    return Counter(
        (sealed.epoch, mote.id, sample.values)
        for mote in field.motes.values()
        for sealed in (mote.source.sealed if mote.source else [])
        for sample in sealed.samples
    )


def taken(field):
    """By source and values, all that the sensors gave, whether or not it reached a block."""
    return Counter(
        (mote.id, sample.values)
        for mote in field.motes.values()
        for sample in (mote.source.taken if mote.source else [])
    )


def readings(season):
    return [reading for step in season for reading in step.readings]


def as_sensed(found):
    return Counter((reading.epoch, reading.source, reading.values) for reading in found)


def decoded(field, motes=None):
    return as_sensed(readings(Season(index_of(field), motes)))


def tapped(field):
    """A list that fills with every frame sent from now on."""
    frames = []
    field.medium.taps.append(lambda place, frame: frames.append(frame))
    return frames
