"""The reference field, on a real logger's year where that is at hand."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from ltcds_host.emulator.field import Field
from ltcds_host.emulator.reference import FIELDS, made_up_soil, reference_scenario
from ltcds_host.inputs.readings import read_readings
from tests.support.networks import SCENARIO_OPTIONS

ROOT = Path(__file__).parents[2]
FOREST_SOIL = ROOT.parent / "shared" / "data" / "forest-soil.csv"


@cache
def soil():
    return read_readings(FOREST_SOIL, FIELDS) if FOREST_SOIL.is_file() else made_up_soil(365)


def reference_field(seed=0, days=2, board="esp32c3", **changes):
    """A field that has not run yet. Changes are a Scenario's or a Settings'."""
    scenario = reference_scenario(seed, days, board, soil())
    options = {name: changes.pop(name) for name in SCENARIO_OPTIONS & set(changes)}
    if "topology" in options:
        options.setdefault("sources", len(options["topology"].motes))
    settings = replace(options.pop("settings", scenario.settings), **changes)
    return Field(replace(scenario, settings=settings, **options))
