"""Which board has which id: a JSON file beside the network's settings.

A source that has lost its flash no longer knows which epochs it has issued. So within a network an
id is never given out twice, not even to the same board.
"""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ltcds_host.archive.network import MAX_MOTE_ID
from ltcds_host.common.errors import InputError, LtcdsError
from ltcds_host.deploy.probe import Facts
from ltcds_host.deploy.targets import TARGETS

REGISTRY_VERSION = 1


@dataclass
class Mote:
    id: int
    chip: str
    board: str
    source: bool = True
    retired: bool = False  # its board has another id now
    networks: list[int] = field(default_factory=list)  # in which this id has run


class Registry:
    def __init__(self, config: Path) -> None:
        self.path = config.with_suffix(".motes.json")
        self.motes = _read(self.path) if self.path.exists() else []

    def save(self) -> None:
        motes = [asdict(mote) for mote in sorted(self.motes, key=lambda mote: mote.id)]
        draft = self.path.with_suffix(".new")
        draft.write_text(json.dumps({"version": REGISTRY_VERSION, "motes": motes}, indent=2) + "\n")
        draft.replace(self.path)

    def assign(self, facts: Facts, network: int, wanted: int | None, erase: bool) -> Mote:
        """The board's entry, made if need be. It keeps its id if it keeps its data."""
        self._check_radio(facts, network)
        before = next((m for m in self.motes if m.chip == facts.chip and not m.retired), None)
        stored = [mote for owner, mote in facts.data if owner == network]
        spent = {*stored, *(mote.id for mote in self.motes if network in mote.networks)}
        others = {mote.id for mote in self.motes if mote.chip != facts.chip}
        if stored and not erase:
            number = before.id if before and before.id in stored else stored[0]
            if wanted not in (None, number):
                raise LtcdsError(f"it holds the data of mote {number}; --id needs --erase as well.")
            if number in others:
                raise LtcdsError(
                    f"it holds the data of mote {number}, which {self.path} gives to another board."
                    " Harvest it, then add --erase."
                )
        elif wanted is not None:
            number = wanted
            if number in spent | others:
                raise LtcdsError(f"id {number} has been given out before; choose another --id.")
        elif before and before.id not in spent:
            number = before.id
        else:
            number = self._unused_id(spent)

        mote = next((mote for mote in self.motes if mote.id == number), None)
        if mote is None:
            mote = Mote(number, facts.chip, facts.target.name, before.source if before else True)
            self.motes.append(mote)
        if before:
            before.retired = True
        mote.retired = False
        return mote

    def _unused_id(self, spent: set[int]) -> int:
        used = spent | {mote.id for mote in self.motes}
        for number in range(1, MAX_MOTE_ID + 1):
            if number not in used:
                return number
        raise LtcdsError(f"{self.path} has no ids left; start a new network.")

    def _check_radio(self, facts: Facts, network: int) -> None:
        for mote in self.motes:
            if network in mote.networks and TARGETS[mote.board].radio != facts.target.radio:
                raise LtcdsError(
                    f"this {facts.target.name} cannot hear mote {mote.id}, which is {mote.board}."
                    " Give each kind of radio a network of its own."
                )


def _read(path: Path) -> list[Mote]:
    try:
        match json.loads(path.read_bytes()):
            case {"version": 1, "motes": [*entries]}:
                return [_mote(entry) for entry in entries]
            case {"version": int(version)} if version > REGISTRY_VERSION:
                raise InputError(f"{path} is of version {version}; upgrade ltcds to read it.")
    except (ValueError, RecursionError):
        pass
    raise InputError(f"{path} is damaged. Restore it, or remove it and deploy to old boards first.")


def _mote(entry: object) -> Mote:
    match entry:
        case {
            "id": int(number),
            "chip": str(chip),
            "board": str(board),
            "source": bool(source),
            "retired": bool(retired),
            "networks": [*networks],
        } if board in TARGETS and 0 <= number <= MAX_MOTE_ID:
            return Mote(number, chip, board, source, retired, networks)
    raise ValueError(entry)
