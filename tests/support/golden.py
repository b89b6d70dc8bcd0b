"""The files of tests/golden, and the settings of the motes that made them. They never change."""

from pathlib import Path

from ltcds_host.emulator.flash import MemoryFlash
from ltcds_host.settings.model import Settings

GOLDEN = Path(__file__).parents[1] / "golden"
RELEASE_1 = GOLDEN / "release-1"
_COMMON = {"name": "golden", "key": bytes(range(32)), "fields": ("humidity", "temperature")}
SETTINGS = {
    "broadcast": Settings(**_COMMON, spread="broadcast", code="gf256", symbols=2, flash_kb=128),
    "walk": Settings(**_COMMON, code="raptor", c2=5),
}


def frames(version=1):
    rows = (line.split() for line in (GOLDEN / f"frames-v{version}.txt").read_text().splitlines())
    return {kind: bytes.fromhex(digits) for kind, digits in rows}


def lines():
    """Requests and their answers in turn, from the mote whose flash is `golden_flash`."""
    return (GOLDEN / "lines-v1.txt").read_bytes().splitlines()


def golden_flash(version=1):
    flash = MemoryFlash()
    flash.files = {
        path.name: bytearray(path.read_bytes()) for path in (GOLDEN / f"flash-v{version}").iterdir()
    }
    return flash
