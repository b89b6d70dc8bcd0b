"""What a mote takes of a board's memory and of its battery."""

from dataclasses import dataclass

from ltcds_host.settings.model import Settings


@dataclass(frozen=True)
class Hardware:
    """Currents are the bare chip's, in mA: typical values from its maker's datasheet."""

    listen_ma: float
    send_ma: float
    sleep_ma: float


HARDWARE = {
    # Receiving 802.11b; sending it at 1 Mbit/s and full power; light sleep.
    "esp32": Hardware(100, 240, 0.8),
    "esp32s3": Hardware(88, 340, 0.24),
    "esp32c3": Hardware(84, 335, 0.13),
    # On its LDO: radio at 1 Mbit/s and +8 dBm, plus 6.3 for the processor; System ON with the RTC.
    "nrf52840": Hardware(9.9 + 6.3, 32.7 + 6.3, 0.003),
}

# Code and start-up objects on the 32-bit interpreter, with a board's driver.
_BASE_BYTES = {"walk": 60_900, "broadcast": 55_600}
_EXTRA_BYTES = {"raptor": 2_300, "gf256": 1_000, "paper": 1_300, "key": 1_200, "sleep": 800}


def heap_bytes(settings: Settings) -> int:
    """A source's heap. A test holds this to within 3% of the real interpreter."""
    block = settings.block_bytes + 32
    used = (settings.code, settings.estimator, settings.key and "key", settings.sleep and "sleep")
    total = _BASE_BYTES[settings.spread] + sum(_EXTRA_BYTES.get(name or "", 0) for name in used)
    total += (settings.symbols + 2) * block
    if settings.spread == "broadcast":
        return total + 6 * settings.max_sources + settings.cache * (block + 8)
    raptor = settings.code == "raptor"
    slots = settings.max_sources * (3 if raptor else 2) // 2
    total += slots * (25 if settings.estimator == "paper" else 13) + 14 * settings.max_neighbours
    return total + settings.queue * (block + (76 if raptor else 28))


def mean_current_ma(hardware: Hardware, radio_share: float, sending_share: float) -> float:
    return (
        sending_share * hardware.send_ma
        + (radio_share - sending_share) * hardware.listen_ma
        + (1 - radio_share) * hardware.sleep_ma
    )
