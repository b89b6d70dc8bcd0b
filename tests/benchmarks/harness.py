"""What the benchmarks share: the real data, and figures printed beside their targets."""

import sys
from pathlib import Path

from ltcds_host.common.parallel import in_parallel

DATA = Path(__file__).parents[3] / "shared" / "data"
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


def run(*parts):
    """Run the parts named on the command line, or all."""
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
    sys.exit(bool(missed))
