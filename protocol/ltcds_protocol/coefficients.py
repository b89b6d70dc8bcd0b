"""The pseudo-random draws that a mote makes and the laptop repeats.

Every step stays under 2^30, so a 32-bit MicroPython allocates nothing. The draws also take
numpy arrays of integers.
"""


def scramble(state: int, value: int) -> int:
    """Fold `value` into `state`. Both, and the result, are below 2^30."""
    state = state ^ value
    for _ in range(3):
        state = (state & 0x7FFF) * 31833 + (state >> 15) + 12345
        state = state ^ state >> 13
    return state


def symbol_seed(network: int, mote: int, epoch: int, symbol: int) -> int:
    return scramble(scramble(network, symbol << 16 | mote), epoch)


def coefficient(seed: int, source: int) -> int:
    """What the `gf256` code multiplies a source's block by: 1..255."""
    return scramble(seed, source) % 255 + 1


def symbol_point(mote: int, symbols: int, stored: int, index: int) -> int:
    """The row of the Cauchy matrix for the `index`th of the `stored` symbols of a mote.

    Each id has `symbols` points, or two if that is one. The first is its block's column, unless it
    stores a symbol for every point, which it does only in an epoch for which it has no block.
    """
    points = max(symbols, 2)
    return (mote + 1) * points - stored + index


def cauchy(point: int, source: int, symbols: int, table: bytearray) -> int:
    """1 / (row + column), with `gf256.TABLE`; 0 if GF(256) has no room for these two ids.

    Every square part of such a matrix can be inverted, so any k symbols give k blocks.
    """
    column = source * max(symbols, 2)
    if point > 255 or column > 255 or point == column:
        return 0
    return table[511 - table[point ^ column]]
