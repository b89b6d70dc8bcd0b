"""`ltcds harvest` and `status`: the commands for a laptop plugged into a running mote."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from ltcds_host.cli.app import SOME_MISSING, app, progress, say
from ltcds_host.common.text import printable

PortName = Annotated[
    str | None,
    Argument(metavar="[PORT]", help="Anything pyserial opens; by default the only board."),
]
Wait = Annotated[
    float,
    Option(min=0.1, max=3600, metavar="SECONDS", help="How long the mote may take to answer."),
]


@app.command(epilog="Example: ltcds harvest /dev/ttyUSB0 --out field.cbor")
def harvest(
    out: Annotated[Path, Option(metavar="ARCHIVE", help="The archive to make or add to.")],
    port: PortName = None,
    everyone: Annotated[
        bool, Option("--all", help="Take all that every mote holds, not just enough.")
    ] = False,
    wait: Wait = 40,
) -> None:
    """Fetch from the network what an archive lacks."""
    from ltcds_host import api

    try:
        with progress("harvest") as show:
            result = api.harvest(port, out, everyone=everyone, wait_seconds=wait, progress=show)
    except KeyboardInterrupt:
        say(f"Interrupted. What was fetched is in {out}; run this again to go on.")
        raise
    for message in result.messages:
        say(message)
    say(
        f"{result.records:,} new records from {len(result.motes)} motes; {out} has"
        f" {result.epochs:,} epochs whole. "
        + (f"Next: ltcds decode {out}" if result.epochs else "No epoch is whole yet.")
    )
    if result.incomplete:
        raise Exit(SOME_MISSING)


@app.command(epilog="Example: ltcds status /dev/ttyUSB0")
def status(
    port: PortName = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    wait: Wait = 40,
) -> None:
    """Show a mote's phase, neighbours, memory, flash and counters."""
    from ltcds_host import api

    with progress("status"):
        numbers = api.status(port, wait_seconds=wait)
    if as_json:
        print(json.dumps(numbers))
        return
    for name, text in _describe(numbers).items():
        print(printable(f"{name:11}{text}"))


def _describe(numbers: dict[str, Any]) -> dict[str, str]:
    from ltcds_protocol.status import COUNTS, PHASES

    role = "a source" if numbers["source"] else "not a source"
    doubt = "; its clock is at odds with its neighbours'" if numbers["doubtful"] else ""
    heard = ", ".join(map(str, numbers["heard"])) or "none"
    links = f" ({numbers['neighbours']} two-way links for walks)" if numbers["neighbours"] else ""
    span = f"epochs {numbers['oldest_epoch']} to {numbers['newest_epoch']}"
    counts = [f"{name} {numbers[name]}" for name in COUNTS if name != "heap_free" and numbers[name]]
    return {
        "mote": f"{numbers['mote']} of {numbers['network']}, {role}, boot {numbers['boots']}",
        "phase": f"{PHASES[numbers['phase'] % len(PHASES)]}, {numbers['offset_ms'] / 1000:.0f} s"
        f" into epoch {numbers['epoch']}{doubt}",
        "neighbours": heard + links,
        "estimates": f"n {numbers['n'] or 'unknown'}, k {numbers['k'] or 'unknown'}",
        "memory": f"{numbers['heap_free']:,} bytes free"
        if numbers["heap_free"]
        else "not reported",
        "flash": f"{numbers['flash_used']:,} of {numbers['flash_limit']:,} bytes; "
        + (span if numbers["newest_epoch"] else "no epoch stored yet")
        + ("; older ones were dropped for room" if numbers["evictions"] else ""),
        "counters": ", ".join(counts) or "all 0",
    }
