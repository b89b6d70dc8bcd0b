"""Logarithms in integers: floats allocate, and differ between a board and the emulator."""


def ln(value: int) -> int:
    """The natural logarithm of `value`, times 1024."""
    whole = 0
    while value >> whole > 1:
        whole += 1
    mantissa = value << 14 >> whole if whole < 14 else value >> whole - 14
    log2 = whole
    for _ in range(12):  # each squaring gives one more binary digit
        mantissa = mantissa * mantissa >> 14
        log2 += log2 + (mantissa >> 15)
        mantissa >>= mantissa >> 15
    return (log2 * 2839 + 8192) >> 14


def cover_hops(hundredths: int, motes: int) -> int:
    """C n ln n, for C in hundredths."""
    motes = max(2, motes)
    base = motes * ln(motes) >> 6
    return max(1, base // 1600 * hundredths + (base % 1600 * hundredths + 800) // 1600)
