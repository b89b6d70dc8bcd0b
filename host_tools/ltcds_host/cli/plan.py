"""`ltcds plan`."""

import json
from dataclasses import asdict, replace
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ltcds_host.cli import options
from ltcds_host.cli.app import app, progress, say, split
from ltcds_host.common.errors import InputError
from ltcds_host.common.text import duration

if TYPE_CHECKING:
    from ltcds_host.common.statistics import Interval
    from ltcds_host.plan.hardware import Hardware
    from ltcds_host.plan.planner import Plan

_SHOWN_SETTINGS = ("spread", "code", "symbols", "sleep", "epoch_seconds", "window_seconds")
Milliamps = Annotated[
    float | None, Option(min=0.0001, max=10_000, metavar="MA", help="In place of the datasheet's.")
]


@app.command(epilog="Example: ltcds plan --nodes 60 --side 3 --sources 10 --lose 0.5")
def plan(
    sources: options.Sources,
    nodes: options.Nodes = None,
    side: options.Side = None,
    topology: options.TopologyFile = None,
    channel: options.Channel = None,
    range_metres: options.Range = None,
    lose: Annotated[
        float, Option(metavar="FRACTION", help="The share of motes that may be lost.")
    ] = 0.5,
    fields: options.Fields = None,
    epoch_seconds: Annotated[float | None, Option(help="900 by default.")] = None,
    config: Annotated[
        Path | None, Option(metavar="FILE", help="Try these settings, and recommend none.")
    ] = None,
    loss: options.Loss = 0.0,
    board: Annotated[str, Option(help="esp32, esp32s3, esp32c3 or nrf52840.")] = "esp32",
    battery_mah: Annotated[float, Option(min=1, max=1e7, help="The battery's capacity.")] = 3000,
    listen_ma: Milliamps = None,
    send_ma: Milliamps = None,
    sleep_ma: Milliamps = None,
    runs: Annotated[int, Option(min=2, max=10_000, help="Networks to emulate.")] = 10,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the settings, as `ltcds init` does.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    jobs: options.Jobs = None,
    seed: options.Seed = 0,
) -> None:
    """Recommend settings; predict recovery, traffic and battery."""
    from ltcds_host.deploy.targets import TARGETS
    from ltcds_host.emulator.scenario import check_sources
    from ltcds_host.emulator.setup import settings_from, topology_from
    from ltcds_host.plan.hardware import HARDWARE
    from ltcds_host.plan.planner import make_plan, recommend
    from ltcds_host.settings.file import new_settings, write_settings

    if board not in HARDWARE:
        raise InputError(f"--board is {board!r}; it must be one of {', '.join(HARDWARE)}.")
    if not 0 <= lose < 1:
        raise InputError(f"--lose is {lose}; it must be at least 0 and below 1.")
    if out and out.exists():
        raise InputError(f"{out} exists, and may hold a network's key; name another --out.")
    currents = {"listen_ma": listen_ma, "send_ma": send_ma, "sleep_ma": sleep_ma}
    if not all(isfinite(value or 0) for value in (battery_mah, *currents.values())):
        raise InputError("--battery-mah and the currents must be numbers.")
    hardware = HARDWARE[board]
    hardware = replace(hardware, **{name: ma for name, ma in currents.items() if ma})
    layouts = [
        topology_from(nodes, side, topology, channel, range_metres, seed + run)
        for run in range(runs if nodes else 1)
    ] * (1 if nodes else runs)
    check_sources(sources, layouts[0])
    flags = {"fields": split(fields), "epoch_seconds": epoch_seconds}
    settings = settings_from(config or new_settings(), 0, flags)
    settings = replace(settings, flash_kb=settings.flash_kb or TARGETS[board].flash_kb)
    if config is None:
        settings = recommend(settings, layouts, sources, lose)
    with progress("plan") as show:
        result = make_plan(
            settings,
            layouts,
            sources,
            lose,
            hardware,
            battery_mah,
            loss=loss,
            seed=seed,
            jobs=jobs,
            progress=show,
        )
    print(_json(result) if as_json else _text(result, lose, hardware, battery_mah))
    for warning in result.warnings:
        say(f"Warning: {warning}")
    if out:
        write_settings(out, settings)
        say(f"Wrote {out}. It holds the network's key: keep it private, and keep a copy.")


def _json(result: "Plan") -> str:
    values = {
        name: value._asdict() if hasattr(value, "_asdict") else value
        for name, value in asdict(result).items()
    }
    del values["settings"]["key"]
    return json.dumps(values)


def _text(result: "Plan", lose: float, hardware: "Hardware", battery_mah: float) -> str:
    def chance(interval: "Interval") -> str:
        return "{:.1%} ({:.1%} to {:.1%})".format(*interval)

    settings = result.settings
    chosen = (f"{name} = {str(getattr(settings, name)).lower()}" for name in _SHOWN_SETTINGS)
    visits = "{}, and {} are enough 19 times in 20".format(*result.motes_to_visit or (0, 0))
    lines = {
        "settings": ", ".join(chosen),
        "full recovery": f"{chance(result.recovery)} of epochs, with {lose:.0%} of motes lost",
        "  at one mote": f"{chance(result.recovery_at_one_mote)}, by a single harvest",
        "motes to visit": visits if result.motes_to_visit else "the survivors are never enough",
        "frames": "{:,.0f} ({:,.0f} to {:,.0f}) an epoch".format(*result.frames),
        "airtime": f"{result.airtime_s:.2f} s an epoch in all; each radio is on"
        f" {result.radio_share:.1%} of the time",
        "RAM": f"{result.heap_bytes / 1024:.0f} KB of heap",
        "flash": f"{duration(result.flash_days)} in {settings.flash_kb} KB, then the oldest go",
        "battery": f"{result.battery_days:,.1f} days on {battery_mah:g} mAh, at"
        f" {result.current_ma:.2f} mA",
        "  assuming": f"{hardware.listen_ma:g} mA listening, {hardware.send_ma:g} sending,"
        f" {hardware.sleep_ma:g} asleep: the bare chip, without board or sensor",
        "method": f"{result.runs} runs of the real agent; brackets are 95% intervals",
    }
    return "\n".join(f"{name:16}{text}" for name, text in lines.items())
