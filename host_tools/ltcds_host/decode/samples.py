"""Unpacks a block into its samples."""

import re
from struct import unpack_from
from typing import NamedTuple

from ltcds_host.archive.network import Network
from ltcds_protocol.blocks import (
    ALPHABET,
    CHECK_BYTES,
    HEADER,
    HEADER_BYTES,
    STAMP_NIBBLES,
    tick_ms,
)

Values = tuple[str | None, ...]

_FROM_HEX = str.maketrans("0123456789abcdef", ALPHABET)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


class Block(NamedTuple):
    era: int
    doubtful: bool  # the source itself distrusted its clock
    previous_epoch: int | None  # of the source's block before this one
    samples: list[tuple[int, Values]]  # by the network's time, in ms since its epoch 0


def unpack_block(network: Network, epoch: int, block: bytes) -> Block:
    word, gap, opened = unpack_from(HEADER, block)
    digits = block[HEADER_BYTES:-CHECK_BYTES].hex()
    text = digits.translate(_FROM_HEX)
    tick = tick_ms(network.epoch_ms)
    samples = []
    at = 0
    for _ in range(word >> 24 & 0x7F):
        *values, rest = text[at + STAMP_NIBBLES :].split(",", len(network.fields))
        if len(values) < len(network.fields):
            break
        time_ms = (
            epoch * network.epoch_ms + (opened + int(digits[at : at + STAMP_NIBBLES], 16)) * tick
        )
        samples.append((time_ms, tuple(v if _NUMBER.fullmatch(v) else None for v in values)))
        at = len(text) - len(rest)
    return Block(word & 0xFFFFFF, bool(word >> 31), epoch - gap if gap else None, samples)
