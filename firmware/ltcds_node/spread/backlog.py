"""Which of a source's own blocks should be spread again, and the next parcel of them.

It keeps *runs* of its blocks: the first one's epoch and part, the last one's epoch, and the company
that they had, which is the number of sources in their windows, or 0 if nobody took them. A run is
due once the company has grown by over a third, as when a mote or a group comes back.
"""

from struct import pack, unpack_from

from ltcds_protocol.compat import const
from ltcds_protocol.frames import BLOCKS_BYTES, ENTRY_HEAD_BYTES
from ltcds_protocol.packing import part_of
from ltcds_protocol.records import PARCEL_HEAD, STATE_BACKLOG

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from ltcds_node.runtime import Runtime
    from ltcds_node.storage.keeper import Keeper

_FIRST = const(0)
_PART = const(1)
_LAST = const(2)
_COMPANY = const(3)
_RUN = ">IHIB"
_RUN_BYTES = const(11)
_MAX_RUNS = const(8)
_LONGEST_REPEAT = const(336)  # epochs; a network that grows in July does not copy its whole spring


class Backlog:
    def __init__(self, runtime: "Runtime", keeper: "Keeper") -> None:
        self.parcel = b""  # read ahead, since a search of the log can outlast a listen
        self._company = 0  # now
        self._runtime = runtime
        self._keeper = keeper
        self._runs: list[list[int]] = []
        self._sent: list[int] = []  # the run of the last parcel
        self._after = (0, 0)  # and what is left of it once that is taken

    def save(self, state: "list[Any]") -> None:
        state[STATE_BACKLOG] = b"".join(pack(_RUN, *run) for run in self._runs)

    def restore(self, state: "list[Any]") -> None:
        data = state[STATE_BACKLOG]
        count = min(len(data) // _RUN_BYTES, _MAX_RUNS)
        self._runs = [list(unpack_from(_RUN, data, at * _RUN_BYTES)) for at in range(count)]

    def on_window(self, company: int) -> None:
        self._company = company
        self._read_parcel()

    def size(self) -> int:
        """The epochs whose blocks had less company than the most that it knows of."""
        most = max([1, self._company] + [run[_COMPANY] for run in self._runs])
        return sum(
            run[_LAST] - run[_FIRST] + 1 for run in self._runs if _fewer(run[_COMPANY], most)
        )

    def note_extra(self, epoch: int, part: int) -> None:
        self.note(epoch, part, 0)
        self._read_parcel()

    def note(self, epoch: int, part: int, company: int) -> None:
        runs = self._runs
        company = min(company, 255)
        last = runs[-1] if runs else None
        alike = last and not (_fewer(last[_COMPANY], company) or _fewer(company, last[_COMPANY]))
        if last and alike and (company or epoch <= last[_LAST] + 1):
            last[_LAST] = max(epoch, last[_LAST])
            return
        if len(runs) == _MAX_RUNS:
            best = max(runs, key=lambda run: run[_COMPANY])
            if not best[_COMPANY]:  # sending again what lies between two runs does no harm
                best = runs[1]
                runs[0][_LAST] = max(runs[0][_LAST], best[_LAST])
            runs.remove(best)
        runs.append([epoch, part & 0xFFFF, epoch, company])

    def _read_parcel(self) -> None:
        """The oldest blocks that are due, as many as fit in a frame; empty if there are none."""
        self.parcel = b""
        for run in self._runs:
            if not _fewer(run[_COMPANY], self._company):
                continue
            first = (run[_FIRST], run[_PART])
            if run[_COMPANY]:
                first = max(first, (self._runtime.epoch - _LONGEST_REPEAT, 0))
            parcel = b""
            blocks = self._keeper.own_blocks(first, run[_LAST])
            self._sent = run
            self._after = (run[_LAST] + 1, 0)
            for epoch, block in blocks:
                more = pack(PARCEL_HEAD, epoch, len(block)) + block
                if len(parcel) + len(more) > BLOCKS_BYTES - ENTRY_HEAD_BYTES:
                    self._after = (epoch, part_of(block))
                    break
                parcel += more
            self.parcel = parcel
            if not parcel:
                self.delivered()
            return

    def delivered(self) -> None:
        run = self._sent
        run[_FIRST], run[_PART] = self._after
        self._runs = [run for run in self._runs if run[_FIRST] <= run[_LAST]]
        self._read_parcel()


def _fewer(company: int, than: int) -> bool:
    return 4 * company < 3 * than
