"""The things that go wrong in a field, as settings."""

from dataclasses import dataclass
from math import isfinite
from typing import Any

from ltcds_host.common.errors import InputError
from ltcds_host.common.text import suggestion

KINDS = {
    "die": "the motes are destroyed",
    "reboot": "the motes lose power, and get it back",
    "join": "the motes are first switched on only now",
    "blackout": "every mote loses power, and gets it back",
    "partition": "the motes are cut off from the rest",
    "one-way": "the motes can be heard but cannot hear",
    "wild-clock": "the motes' clocks run `amount` times as fast",
    "leap": "the motes' clocks leap `amount` epochs at once",
    "wrap": "the motes' ticks_ms wraps",
    "twin": "the second mote has the id of the first, from the start",
    "corrupt": "a bit flips somewhere on each mote's flash",
    "full-flash": "the motes' flash has no room",
    "bad-flash": "every write to the motes' flash fails",
    "wrong-symbol": "each mote's newest symbol goes wrong under a valid checksum",
    "replay": "a stranger beside each mote repeats frames heard earlier, anywhere",
    "forge": "a stranger beside each mote sends altered frames",
}
SYNTAX = "KIND[,at=EPOCHS][,for=EPOCHS][,motes=3+7][,amount=X]"


@dataclass(frozen=True)
class Fault:
    """Times are in epochs from the first power-on. With no `motes`, one is picked at random."""

    kind: str
    at: float = 1.1
    duration: float = 0.5
    motes: tuple[int, ...] = ()
    amount: float = 2.0

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(
                f"the fault {self.kind!r} is not one of {', '.join(KINDS)}."
                + suggestion(self.kind, list(KINDS))
            )
        if not all(isfinite(x) and x >= 0 for x in (self.at, self.duration, self.amount)):
            raise InputError(f"the fault {self.kind} has a time or an amount below 0.")
        if self.kind == "wild-clock" and not 0.01 <= self.amount <= 100:
            raise InputError("the fault wild-clock needs an amount from 0.01 to 100.")
        if self.kind == "twin" and len(self.motes) not in (0, 2):
            raise InputError("the fault twin needs two motes, as in motes=3+7.")

    @classmethod
    def parse(cls, text: str) -> "Fault":
        kind, *parts = (part.strip() for part in text.split(","))
        names = {"at": "at", "for": "duration", "amount": "amount"}
        values: dict[str, Any] = {}
        try:
            for name, _, value in (part.partition("=") for part in parts):
                if name == "motes":
                    values[name] = tuple(int(mote) for mote in value.split("+"))
                else:
                    values[names[name]] = float(value)
        except (KeyError, ValueError):
            raise InputError(f"--fault {text!r} is not of the form {SYNTAX}.") from None
        return cls(kind, **values)
