"""A whole field of motes: sets it up from a scenario, and runs it epoch by epoch."""

from collections.abc import Iterator
from dataclasses import replace
from hashlib import sha256
from random import Random
from typing import Any

from ltcds_host.archive.entries import Record, parse_entry
from ltcds_host.common.progress import Progress, no_progress
from ltcds_host.emulator.events import Events
from ltcds_host.emulator.faults import Fault
from ltcds_host.emulator.media import MEDIA
from ltcds_host.emulator.mote import Mote, SharedReader
from ltcds_host.emulator.saboteur import Saboteur
from ltcds_host.emulator.scenario import Scenario
from ltcds_host.emulator.sensing import Source, dealt, synthetic

START_UTC_MS = 1_767_225_600_000  # 2026-01-01T00:00:00Z; fixed, so that a seed gives one result
STEPS_PER_EPOCH = 128
BOOT_SPREAD = 1 / 30  # of an epoch


class Field:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        topology = scenario.topology
        # Runs that sense different things must be different networks, or their archives would mix.
        run = repr((scenario.seed, scenario.sources, topology.motes, scenario.readings)).encode()
        name = f"{scenario.settings.name[:48]}-{sha256(run).hexdigest()[:8]}"
        self.settings = replace(scenario.settings, name=name)
        self.network = self.settings.network
        self.events = Events()
        self.medium = MEDIA[scenario.medium](
            self.events, topology.links, scenario.loss, self._rng("medium")
        )
        self.sources = sorted(self._rng("sources").sample(topology.motes, scenario.sources))
        self._reader = SharedReader()
        self.per_epoch: list[dict[str, Any]] = []
        rng = self._rng("faults")
        self.faults = [self._with_motes(fault, rng) for fault in scenario.faults]
        twins = {fault.motes[1]: fault.motes[0] for fault in self.faults if fault.kind == "twin"}
        self.motes = {
            place: self._build(place, twins.get(place, place)) for place in topology.motes
        }
        epoch_ms = self.network.epoch_ms
        self.saboteur = Saboteur(
            self.events, self.medium, topology.links, self.motes, epoch_ms, rng
        )
        late = {place: f.at for f in self.faults if f.kind == "join" for place in f.motes}
        boots = self._rng("boots")
        for place, mote in self.motes.items():
            self.events.at(late.get(place, boots.uniform(0, BOOT_SPREAD)) * epoch_ms, mote.boot)
        for fault in self.faults:
            self.saboteur.plan(fault)

    @property
    def utc_ms(self) -> int:
        return START_UTC_MS + round(self.events.now)

    @property
    def survivors(self) -> list[Mote]:
        return [mote for mote in self.motes.values() if not mote.destroyed]

    def run(self, progress: Progress = no_progress) -> None:
        """Run every epoch, and then destroy the share of motes that the scenario says."""
        self.events.run_until(self.network.epoch_ms)
        for epoch in range(1, self.scenario.epochs + 1):
            self._run_epoch(epoch, progress)
        alive = self.survivors
        doomed = min(len(alive), round(self.scenario.kill * len(self.motes)))
        for mote in self._rng("kill").sample(alive, doomed):
            mote.destroy()

    def records(self, mote: Mote) -> Iterator[Record]:
        return (
            entry for entry in map(parse_entry, mote.flash.bodies()) if isinstance(entry, Record)
        )

    def _run_epoch(self, epoch: int, progress: Progress) -> None:
        """Run until the motes have stored `epoch`. Its figures cover all since the epoch before."""
        epoch_ms = self.network.epoch_ms
        motes = self.motes.values()
        if epoch == 1:
            self._counted = (0, 0, 0, [0.0] * len(motes))
        waited = 0
        while waited < 2 * STEPS_PER_EPOCH:  # a mote out of step must not hold up the rest for ever
            running = [mote for mote in motes if mote.agent]
            if not self.survivors or (running and all(m.has_finished(epoch) for m in running)):
                break
            done = epoch - 1 + min(1, waited / STEPS_PER_EPOCH)
            progress(done, self.scenario.epochs, f"epoch {epoch}")
            self.events.run_until(self.events.now + epoch_ms / STEPS_PER_EPOCH)
            waited += bool(running)
        frames, size, hops, radio_ms = self._counted
        self._counted = (
            self.medium.frames,
            self.medium.bytes,
            sum(mote.hops for mote in motes),
            [mote.radio_ms for mote in motes],
        )
        on_ms = [now - before for now, before in zip(self._counted[3], radio_ms, strict=True)]
        self.per_epoch.append(
            {
                "epoch": epoch,
                "frames": self._counted[0] - frames,
                "bytes": self._counted[1] - size,
                "hops": self._counted[2] - hops,
                "radio_ms_mean": round(sum(on_ms) / len(on_ms)),
                "radio_ms_max": round(max(on_ms)),
            }
        )

    def _build(self, place: int, mote_id: int) -> Mote:
        scenario = self.scenario
        rng = self._rng(f"mote {place}")
        source = None
        if place in self.sources:
            if scenario.readings is None:
                samples = synthetic(
                    self.events, len(self.network.fields), self._rng(f"air {place}")
                )
            else:
                samples = dealt(scenario.readings, self.sources.index(place), len(self.sources))
            source = Source(self.network, self.events, samples)
        config = self.settings.mote_config(mote_id, source is not None)
        mote = Mote(place, config, source, self.events, self.medium, self._reader, rng)
        if source:
            # What is sensed during the last epoch would belong to the block after it.
            source.is_wanted = lambda: mote.epoch < scenario.epochs
        return mote

    def _with_motes(self, fault: Fault, rng: Random) -> Fault:
        places = self.scenario.topology.motes
        if fault.kind == "blackout":
            return replace(fault, motes=places)
        if fault.motes:
            return fault
        return replace(fault, motes=tuple(rng.sample(places, 2 if fault.kind == "twin" else 1)))

    def _rng(self, purpose: str) -> Random:
        """A stream for each purpose, so that changing one setting leaves the other draws alone."""
        return Random(f"{self.scenario.seed} {purpose}")
