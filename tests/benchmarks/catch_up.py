"""On the reference field: sources cut off for 1 to 200 epochs, who die a day after they return."""

from random import Random

from tests.benchmarks.harness import each, figure, reference_field, run, soil
from tests.support.cut_off import cut_off_and_killed
from tests.support.networks import sensed

CASES = [(size, epochs) for size in (1, 4, 12) for epochs in (1, 7, 40, 200)]


def _group(seed, size):
    """A mote and those nearest to it, so that the group keeps its own company."""
    positions = reference_field(seed).scenario.topology.positions
    x, y = positions[Random(seed).choice(list(positions))]
    return tuple(
        sorted(positions, key=lambda m: abs(complex(*positions[m]) - complex(x, y)))[:size]
    )


def _lost(task):
    seed, (size, epochs) = task
    group = _group(seed, size)
    field, lost = cut_off_and_killed(group, epochs, seed, readings=soil())
    theirs = sum(count for (_, source, _), count in sensed(field).items() if source in group)
    others = field.survivors
    ma = sum(mote.charge_mc for mote in others) / len(others) / field.events.now * 1000
    return size, epochs, lost.total(), theirs, ma


def cut_off():
    for size, epochs, lost, theirs, ma in sorted(each(_lost, enumerate(CASES))):
        text = f"{lost} of {theirs:,} lost; the others drew {ma:.3f} mA"
        figure(f"{size} cut off for {epochs} epochs", text, "none", not lost)


if __name__ == "__main__":
    run(cut_off)
