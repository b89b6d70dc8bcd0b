"""What the benchmarks share: the real data, and figures printed beside their targets."""

import sys
from functools import cache
from pathlib import Path

from ltcds_host.common.parallel import in_parallel
from ltcds_host.emulator.reference import FIELDS
from ltcds_host.inputs.readings import read_readings
from tests.support import field

DATA = Path(__file__).parents[3] / "shared" / "data"
FOREST_SOIL = DATA / "forest-soil.csv"
GRENOBLE = DATA / "grenoble.k7.gz"
RENNES = DATA / "rennes-positions.csv"
TELOSB = DATA / "telosb-readings.csv"

missed = []


def figure(name, value, target=None, met=True):
    verdict = f"  [{'met' if met else 'MISSED'}: {target}]" if target else ""
    print(f"{name}: {value}{verdict}", flush=True)
    if not met:
        missed.append(name)


def chance(interval):
    return "{:.4f} ({:.4f} to {:.4f})".format(*interval)


def each(work, tasks):
    return list(in_parallel(work, list(tasks)))


def has_data(what):
    if not DATA.is_dir():
        print(f"{what}: skipped, as ../shared/data is absent")
    return DATA.is_dir()


@cache
def soil():
    return read_readings(FOREST_SOIL, FIELDS) if FOREST_SOIL.is_file() else field.soil()


def reference_field(*arguments, **changes):
    """On a real logger's year, where that is at hand."""
    return field.reference_field(*arguments, **({"readings": soil()} | changes))


def run(*parts):
    """Run the parts named on the command line, or all."""
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
    sys.exit(bool(missed))
