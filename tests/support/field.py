"""The reference field, on made-up readings so that tests run alike on every machine."""

from dataclasses import replace
from functools import cache

from ltcds_host.emulator.field import Field
from ltcds_host.emulator.reference import made_up_soil, reference_scenario
from tests.support.networks import SCENARIO_OPTIONS


@cache
def soil():
    return made_up_soil(365)


def reference_field(seed=0, days=2, board="esp32c3", **changes):
    """A field that has not run yet. Changes are a Scenario's or a Settings'."""
    scenario = reference_scenario(seed, days, board, soil())
    options = {name: changes.pop(name) for name in SCENARIO_OPTIONS & set(changes)}
    if "topology" in options:
        options.setdefault("sources", len(options["topology"].motes))
    settings = replace(options.pop("settings", scenario.settings), **changes)
    return Field(replace(scenario, settings=settings, **options))
