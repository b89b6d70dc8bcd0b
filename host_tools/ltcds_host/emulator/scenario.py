"""Everything that decides an emulation."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ltcds_host.common.errors import InputError
from ltcds_host.decode.samples import Values
from ltcds_host.emulator.faults import Fault
from ltcds_host.emulator.media import MEDIA
from ltcds_host.inputs.topology import Topology
from ltcds_host.settings.model import Settings

MAX_EPOCHS = 100_000


@dataclass(frozen=True, kw_only=True)
class Scenario:
    topology: Topology
    sources: int
    settings: Settings = field(default_factory=Settings)
    readings: Sequence[Values] | None = None
    epochs: int = 1
    medium: str = "radio"
    loss: float = 0.0
    kill: float = 0.0
    faults: Sequence[Fault] = ()
    seed: int = 0

    def __post_init__(self) -> None:
        check_sources(self.sources, self.topology)
        if not 1 <= self.epochs <= MAX_EPOCHS:
            raise InputError(f"--epochs is {self.epochs}; it must be from 1 to {MAX_EPOCHS}.")
        if self.medium not in MEDIA:
            raise InputError(f"--medium is {self.medium!r}; it must be radio or ideal.")
        if not 0 <= self.loss < 1:
            raise InputError(f"--loss is {self.loss}; it must be at least 0 and below 1.")
        if not 0 <= self.kill <= 1:
            raise InputError(f"--kill is {self.kill}; it must be a fraction from 0 to 1.")
        for fault in self.faults:
            if strangers := set(fault.motes) - set(self.topology.motes):
                raise InputError(
                    f"the fault {fault.kind} names {min(strangers)}, which is no mote."
                )
            if fault.kind == "twin" and len(self.topology.motes) < 2:
                raise InputError("the fault twin needs a network of two motes or more.")


def check_sources(sources: int, topology: Topology) -> None:
    motes = len(topology.motes)
    if not 1 <= sources <= motes:
        raise InputError(f"--sources is {sources}; it must be from 1 to the {motes} motes.")
