"""Runs some motes of an emulated field on the first release's agent, and upgrades them."""

import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

FIRMWARE = Path(__file__).parents[1] / "golden" / "release-1" / "firmware.zip"
NAP_MS = 15_000
UPGRADE_MS = 20_000


def start_agent(values, *arguments):
    if str(FIRMWARE) not in sys.path:
        sys.path.append(str(FIRMWARE))
    config = import_module("release1_node.config").Config(values)
    agent = import_module("release1_node.agent").Agent(config, *arguments)

    class Runtime(type(agent.runtime)):
        phase = property(lambda _: agent.phases.phase)  # where the emulator looks for it

    agent.runtime.__class__ = Runtime
    return agent


def downgrade(field, places=None):
    """Give these motes, or all, the first release. Call it before the field runs."""
    network = field.network
    nap_ms = min(NAP_MS, network.epoch_ms // 4) if network.nap_ms else 0
    about = replace(network, nap_ms=nap_ms).to_cbor().hex()
    changes = {"version": 1, "nap_ms": nap_ms, "about": about}

    for place in field.motes if places is None else places:
        field.motes[place].firmware = lambda values, *rest: start_agent(values | changes, *rest)
    return field


def upgrade(field, places=None, at=None, down_ms=UPGRADE_MS):
    """Stop these motes, or all, and start today's agent on their flash: now, or at an epoch."""

    def install(mote):
        mote.pause()
        mote.firmware = None
        field.events.at(field.events.now + down_ms, mote.boot)

    for place in field.motes if places is None else places:
        if at is None:
            install(field.motes[place])
        else:
            field.events.at(at * field.network.epoch_ms, install, field.motes[place])
