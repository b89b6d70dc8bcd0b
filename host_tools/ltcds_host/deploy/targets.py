"""The kinds of board, and what sets their code apart."""

import platform
from dataclasses import dataclass

from ltcds_host.common.errors import InputError
from ltcds_host.common.text import suggestion
from ltcds_host.settings.model import FLASH_KB

# In the order of the field in sys.implementation._mpy.
ARCHITECTURES = (
    *(None, "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc"),
)


@dataclass(frozen=True)
class Target:
    name: str
    radio: str  # motes hear each other only if this is the same
    architecture: str | None  # for viper; None leaves it out
    drivers: tuple[str, ...]  # modules of ltcds_boards
    max_channel: int = 13
    flash_kb: int = FLASH_KB  # unless the settings say otherwise


def _esp32(name: str, architecture: str) -> Target:
    # Wi-Fi starts in its worldwide setting, which has no channels above 11.
    return Target(name, "ESP-NOW", architecture, ("esp32",), max_channel=11)


TARGETS = {
    target.name: target
    for target in (
        _esp32("esp32", "xtensawin"),
        _esp32("esp32s3", "xtensawin"),
        _esp32("esp32c3", "rv32imc"),
        Target("nrf52840", "nRF", "armv7emsp", ("nrf52840", "nrf_radio"), flash_kb=128),
        Target("unix", "UDP", "x64" if platform.machine() == "x86_64" else None, ("unix",)),
    )
}


def find_target(name: str) -> Target:
    if name not in TARGETS:
        raise InputError(
            f"--board is {name!r}; it must be one of {', '.join(TARGETS)}."
            + suggestion(name, list(TARGETS))
        )
    return TARGETS[name]
