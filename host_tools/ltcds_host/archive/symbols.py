"""A symbol as the decoder sees it, whichever format stored it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltcds_protocol.coefficients import coefficient

AS_GIVEN = -1  # the seed of a symbol whose coefficients are not drawn


class Symbol(NamedTuple):
    """One linear equation: the payload is the sum of each source's block times its coefficient."""

    mote: int
    sources: NDArray[np.uint16]
    mixed: NDArray[np.uint8]  # 0 for a source that is left out; else 1, or the coefficient itself
    seed: int
    payload: bytes

    @property
    def coefficients(self) -> NDArray[np.uint8]:
        return coefficients_of(self.seed, self.sources, self.mixed)


class Whole(NamedTuple):
    """A block of format 2 that a mote holds unmixed. It has not been checked."""

    source: int
    epoch: int
    part: int
    block: bytes


_ONE = np.ones(1, np.uint8)


def unmixed(mote: int, source: int, block: bytes) -> Symbol:
    return Symbol(mote, np.array([source], np.uint16), _ONE, AS_GIVEN, block)


def coefficients_of(seeds: Any, sources: Any, mixed: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Of one symbol, or of many at once with a seed for each entry."""
    if np.all(seeds == AS_GIVEN):
        return mixed
    drawn = coefficient(seeds, sources.astype(np.int32))
    return mixed * np.where(seeds == AS_GIVEN, 1, drawn).astype(np.uint8)


def unpack_masks(masks: bytes, sources: int, symbols: int) -> NDArray[np.uint8] | None:
    """A row for each symbol, with 1 for each source in it; None if the sizes disagree."""
    if len(masks) != (sources * symbols + 7) // 8:
        return None
    bits = np.unpackbits(np.frombuffer(masks, np.uint8), bitorder="little")
    return bits[: sources * symbols].reshape(sources, symbols).T
