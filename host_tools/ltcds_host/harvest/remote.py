"""The network as seen through one gateway: ask any mote something, and find more motes to ask."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from ltcds_host.archive.entries import MoteStatus, ids_in, load_cbor
from ltcds_host.archive.network import Network
from ltcds_host.common.errors import InputError, LtcdsError
from ltcds_host.harvest.link import Answer, Link
from ltcds_host.harvest.routes import Routes
from ltcds_protocol.lines import ABOUT, ANSWER, ROLL_CALL, SEEK, STATUS
from ltcds_protocol.status import NAMES

WAIT_SECONDS = 40.0  # for a gateway to answer at all: two naps, or a reboot and its log
KNOCK_SECONDS = 0.06  # between requests to a gateway that may be asleep; it listens for 0.15
ANSWER_SECONDS = 2.0  # for a mote to read its flash
HOP_SECONDS = 0.7
TRIES = 12
ROLL_CALLS = 3
AWAKE_NAPS = 5  # how long a mote that was woken can be counted on, of the 8 that it stays up
MAX_DESCRIPTION_BYTES = 16_384
MAX_WAKERS = 16


class UnreachableError(LtcdsError):
    """One mote cannot be reached. Others may be."""


class Remote:
    def __init__(self, link: Link, wait_seconds: float = WAIT_SECONDS) -> None:
        self.link = link
        self.serials: defaultdict[int, set[int]] = defaultdict(set)  # by id; twins have two
        self._wait_seconds = wait_seconds
        self._woken_at: dict[int, float] = {}
        self.gateway = self._knock()
        self._routes = Routes(self.gateway)
        self.network = self._describe()

    def status(self, mote: int) -> MoteStatus:
        numbers: list[int] = []
        while True:
            answer = self.ask(mote, STATUS, len(numbers))
            if not numbers:
                utc_ms = self.link.utc_ms()
            page = load_cbor(answer.data)
            if not isinstance(page, list) or not page or any(type(n) is not int for n in page):
                raise UnreachableError(f"mote {mote} gave a status that makes no sense.")
            numbers += page
            if len(numbers) >= len(NAMES):
                self.serials[mote].add(numbers[0])
                hops = len(self._routes.best()[mote][1])
                return MoteStatus(mote, utc_ms, hops, dict(zip(NAMES, numbers, strict=False)))

    def ask(self, mote: int, operation: int, a: int = 0, b: int = 0) -> Answer:
        for _ in range(TRIES):
            if mote not in self._routes.best():
                break
            route = self._routes.best()[mote][1]
            seconds = ANSWER_SECONDS * (1 + (operation == SEEK)) + HOP_SECONDS * len(route)
            answer = self.link.wait([self.link.send(route, operation, a, b)], seconds)
            if answer and answer.operation == ANSWER:
                return answer
            if answer is None:
                # The gateway may have rebooted or dozed off, or the line may have eaten it.
                if self._knock() != self.gateway:
                    raise LtcdsError(f"{self.link.name}: another mote answers now. Run this again.")
                self._routes.blame(route, None)
            elif route and not self._wake([(self.gateway, *route)[min(answer.a, len(route))]]):
                self._routes.blame(route, answer.a)
        raise UnreachableError(f"mote {mote} does not answer.")

    def neighbours(self, mote: int) -> dict[int, float]:
        """Those that answer a roll call of this mote's now, with the share of calls answered."""
        self._wake([mote])
        answered: Counter[int] = Counter()
        for calls in range(1, 4 * ROLL_CALLS + 1):
            words = ids_in(self.ask(mote, ROLL_CALL).data)
            news = set(words[::2]) - self.serials.keys()
            for other, serial in zip(words[::2], words[1::2], strict=False):
                self.serials[other].add(serial)
            answered.update(set(words[::2]) - {mote})
            # Call on while calls still turn up strangers, or while all might be a weak link's luck.
            if calls >= ROLL_CALLS and not news and len(answered) > 2:
                break
        for other, count in answered.items():
            self._routes.add(mote, other, calls / count)
        return {other: count / calls for other, count in answered.items()}

    def motes(self) -> Iterator[int]:
        """Every mote within reach, nearest first. It looks further only as it has to."""
        given: set[int] = set()
        called: set[int] = set()
        while True:
            best = self._routes.best()
            mote = next((mote for mote in best if mote not in given), None)
            callers = [mote for mote in best if mote in given and mote not in called]
            # A mote behind a poor link may be a short, good hop from one not yet asked.
            if mote is not None and (not callers or best[mote][0] <= best[callers[0]][0] + 2):
                given.add(mote)
                yield mote
            elif callers:
                called.add(callers[0])
                if not self._is_awake_around(callers[0]):
                    hops = len(best[callers[0]][1])
                    self._wake([m for m in callers if len(best[m][1]) == hops][:MAX_WAKERS])
                try:
                    self.neighbours(callers[0])
                except UnreachableError:
                    continue
            else:
                return

    def _is_awake_around(self, mote: int) -> bool:
        awake_seconds = AWAKE_NAPS * self.network.nap_ms / 1000
        since = self.link.seconds() - self._woken_at.get(mote, -awake_seconds - 1e9)
        return not awake_seconds or since < awake_seconds

    def _wake(self, motes: Sequence[int]) -> bool:
        """Have these motes call for a whole nap, all at once. False if there was no need."""
        best = self._routes.best()
        motes = [mote for mote in motes if mote in best and not self._is_awake_around(mote)]
        if not motes:
            return False
        call_ms = self.network.nap_ms * (1_000_000 + 2 * self.network.drift_ppm) // 1_000_000 + 300
        for mote in motes:
            self.link.send(best[mote][1], ROLL_CALL, call_ms)
            self.link.wait([], 0.1 * len(best[mote][1]))  # a relay carries one message at a time
            self._woken_at[mote] = self.link.seconds()
        self.link.wait([], call_ms / 1000 + 0.5)
        return True

    def _knock(self) -> int:
        """Ask until the gateway answers, and return its id."""
        deadline = self.link.seconds() + self._wait_seconds
        tickets: list[int] = []
        while self.link.seconds() < deadline:
            tickets.append(self.link.send((), STATUS))
            if answer := self.link.wait(tickets, KNOCK_SECONDS):
                return answer.a
        raise LtcdsError(
            f"{self.link.name}: no mote answered in {self._wait_seconds:g} s. Reset the board,"
            " or check with `ltcds selftest` that ltcds is on it."
        )

    def _describe(self) -> Network:
        about = b""
        while len(about) < MAX_DESCRIPTION_BYTES:
            answer = self.ask(self.gateway, ABOUT, len(about))
            about += answer.data
            if len(about) >= answer.a or not answer.data:
                break
        try:
            return Network.from_items(load_cbor(about))
        except InputError as error:
            raise LtcdsError(f"{self.link.name}: {error}; deploy the mote again.") from None
