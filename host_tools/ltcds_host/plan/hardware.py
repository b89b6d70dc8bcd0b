"""What a mote takes of a board's memory, and of its battery when the user knows better."""

from dataclasses import dataclass

from ltcds_host.emulator.boards import Board
from ltcds_host.settings.model import Settings
from ltcds_host.settings.retention import block_room


@dataclass(frozen=True)
class Hardware:
    """A board and its battery, with any currents that were measured on the real thing."""

    board: Board
    battery_mah: float
    listen_ma: float | None = None
    send_ma: float | None = None
    sleep_ma: float | None = None

    @property
    def currents(self) -> tuple[float, float, float]:
        """Listening, sending and asleep."""
        listen, send, sleep = self._modelled
        return self.listen_ma or listen, self.send_ma or send, self.sleep_ma or sleep

    @property
    def _modelled(self) -> tuple[float, float, float]:
        return self.board.listening_ma, self.board.send_ma, self.board.resting_ma

    def corrected_ma(self, modelled_ma: float, radio_share: float, sending_share: float) -> float:
        """A mean current of the board's model, with the measured currents put in."""
        shares = (radio_share - sending_share, sending_share, 1 - radio_share)

        def mean(currents: tuple[float, float, float]) -> float:
            return sum(share * ma for share, ma in zip(shares, currents, strict=True))

        if self.listen_ma and self.send_ma and self.sleep_ma:  # they leave nothing to the model
            return mean(self.currents)
        return modelled_ma + mean(self.currents) - mean(self._modelled)

    def battery_days(self, current_ma: float) -> float:
        return self.battery_mah / current_ma / 24


# Code and start-up objects on the 32-bit interpreter, with a board's driver.
_BASE_BYTES = {"walk": 88_700, "broadcast": 80_200}
_EXTRA_BYTES = {"raptor": 2_450, "gf256": 1_000, "paper": 850, "key": 1_300}
_CACHE_BYTES = 124  # half a page


def heap_bytes(settings: Settings) -> int:
    """A source's heap. A test holds this to within 3% of the real interpreter."""
    block = block_room(settings)
    used = (settings.code, settings.estimator, "key" if settings.key else "")
    total = _BASE_BYTES[settings.spread] + sum(_EXTRA_BYTES.get(name, 0) for name in used)
    total += settings.symbols * (block + 24)
    if settings.spread == "broadcast":
        return total + 9 * settings.max_sources + _CACHE_BYTES * settings.cache
    raptor = settings.code == "raptor"
    slots = settings.max_sources * (3 if raptor else 2) // 2
    total += slots * (28 if settings.estimator == "paper" else 16) + 14 * settings.max_neighbours
    return total + settings.queue * (block + (108 if raptor else 60))
