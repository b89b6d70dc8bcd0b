"""`ltcds build`, `deploy`, `selftest` and `swarm`: the commands for real MicroPython."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ltcds_host.cli.app import app, progress, say
from ltcds_host.common.errors import InputError, LtcdsError
from ltcds_host.common.text import duration, printable

SWARM_EPOCH_SECONDS = 10
MAX_SWARM_MOTES = 200

Ports = Annotated[
    list[str] | None,
    Argument(metavar="PORT", help="Serial ports; by default that of the only board."),
]
Every = Annotated[bool, Option("--all", help="Use every board that is plugged in.")]


def _ports(given: list[str] | None, every: bool) -> list[str]:
    if given and every:
        raise InputError("give either ports or --all, not both.")
    if given:
        return list(dict.fromkeys(given))
    from ltcds_host.harvest.port import find_port, list_boards

    return (list_boards() if every else []) or [find_port()]


@app.command(epilog="Example: ltcds build --board esp32 --out bundle")
def build(
    board: Annotated[str, Option(help="esp32, esp32s3, esp32c3, nrf52840 or unix.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write.")],
) -> None:
    """Compile the agent for freezing into a board's firmware. `deploy` compiles its own copy."""
    from ltcds_host.deploy import bundle
    from ltcds_host.deploy.targets import find_target

    modules = bundle.build(find_target(board), out)
    size = sum(map(len, modules.values()))
    say(f"Wrote {len(modules)} modules ({size:,} bytes), main.py and manifest.py to {out}.")


@app.command(epilog="Example: ltcds deploy /dev/ttyUSB0 /dev/ttyUSB1")
def deploy(
    ports: Ports = None,
    every: Every = False,
    config: Annotated[Path, Option(metavar="FILE", help="The network's settings.")] = Path(
        "network.toml"
    ),
    source: Annotated[
        bool | None,
        Option(
            "--source/--no-source",
            help="Whether the boards sense. A new board does; a known one keeps its role.",
        ),
    ] = None,
    sensor: Annotated[
        Path | None,
        Option(metavar="FILE", help="Your sensor code; by default sensor.py beside the settings."),
    ] = None,
    mote: Annotated[
        int | None,
        Option("--id", min=0, max=0xFFFF, metavar="N", help="One board's id; else the next free."),
    ] = None,
    erase: Annotated[bool, Option("--erase", help="Delete the boards' stored readings.")] = False,
    frozen: Annotated[
        bool, Option("--frozen", help="The agent is frozen into the firmware: do not copy it.")
    ] = False,
) -> None:
    """Make boards into motes, or upgrade them and keep their data."""
    from ltcds_host.deploy import install
    from ltcds_host.deploy.registry import Registry
    from ltcds_host.deploy.repl import connect
    from ltcds_host.deploy.sensor import compile_sensor
    from ltcds_host.deploy.targets import TARGETS
    from ltcds_host.settings.file import load_settings

    if sensor is None and (config.parent / "sensor.py").exists():
        sensor = config.parent / "sensor.py"
    order = install.Order(load_settings(config), sensor, source, mote, erase, frozen)
    if sensor:
        compile_sensor(sensor, TARGETS["esp32"])  # so that a slip in it stops no mote
    Registry(config)  # or a damaged record of ids
    ports = _ports(ports, every)
    if mote is not None and len(ports) > 1:
        raise InputError(f"--id is for one board, and there are {len(ports)}.")

    failures = 0
    for port in ports:
        try:
            with progress("deploy") as show, connect(port) as repl:
                done = install.deploy(repl, order, Registry(config), show)
        except LtcdsError as error:
            if len(ports) == 1:
                raise
            say(f"ltcds: {error}")
            failures += 1
            continue
        role = "a source" if done.mote.source else "not a source"
        data = ", its data kept" if done.kept_data else ""
        state = "and running" if done.seen_running else "but silent so far; try `ltcds status`"
        mote_is = f"mote {done.mote.id} ({done.mote.board}, {role}{data}) is"
        say(f"{port}: {mote_is} verified {state}.")
        say(f"{port}: it keeps {duration(done.flash_days)} or more, then drops the oldest epochs.")
    if failures:
        raise LtcdsError(f"{failures} of {len(ports)} boards failed; deploy to those again.")


@app.command(epilog="Example: ltcds selftest /dev/ttyUSB0 /dev/ttyUSB1")
def selftest(
    ports: Ports = None,
    every: Every = False,
    channel: Annotated[int, Option(min=1, max=13, help="The radio channel to test on.")] = 1,
) -> None:
    """Check the radio, flash and speed of boards. With two or more, they listen for each other."""
    from ltcds_host.deploy.selftest import selftest

    with progress("selftest") as show:
        checks = selftest(_ports(ports, every), channel, show)
    for check in checks:
        verdict = {True: "ok", False: "FAILED", None: "untested"}[check.passed]
        print(printable(f"{check.port}  {check.name:8} {verdict:9} {check.detail}"))
    if any(check.passed is False for check in checks):
        raise Exit(1)


@app.command(epilog="Example: ltcds swarm --nodes 12 --sources 4 --out swarm")
def swarm(
    nodes: Annotated[int, Option(min=1, max=MAX_SWARM_MOTES, metavar="N", help="Motes in all.")],
    sources: Annotated[int, Option(min=1, metavar="K", help="How many of them sense.")],
    out: Annotated[Path, Option(metavar="DIR", help="For the motes' flash and serial ports.")],
    epoch_seconds: Annotated[
        float | None,
        Option(metavar="S", help=f"One round of storage; the settings' or {SWARM_EPOCH_SECONDS}."),
    ] = None,
    config: Annotated[Path | None, Option(metavar="FILE", help="The network's settings.")] = None,
) -> None:
    """Run a network of real MicroPython processes until Ctrl-C."""
    if os.name != "posix":
        raise LtcdsError("swarm needs Linux or macOS; on Windows, use WSL or `ltcds emulate`.")
    from ltcds_host.settings.file import load_settings
    from ltcds_host.settings.model import Settings
    from ltcds_host.swarm.supervisor import run_swarm

    if sources > nodes:
        raise InputError(f"--sources is {sources}; it cannot be more than --nodes, {nodes}.")
    if config is None:
        seconds = SWARM_EPOCH_SECONDS if epoch_seconds is None else epoch_seconds
        settings = Settings(epoch_seconds=seconds)
    elif epoch_seconds is None:
        settings = load_settings(config)
    else:
        settings = load_settings(config, epoch_seconds=epoch_seconds)
    run_swarm(settings, nodes, sources, out, say)
