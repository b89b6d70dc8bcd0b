"""The byte loops that add a block into a symbol: in viper where the build has it, else portable."""


def portable_add(symbol: bytearray, data: bytes | bytearray, start: int, size: int) -> None:
    for index in range(size):
        symbol[index] ^= data[start + index]


def portable_add_scaled(
    symbol: bytearray, data: bytes | bytearray, start: int, factor: int, table: bytearray, size: int
) -> None:
    """Add `factor` times the block, where `table` is `gf256.TABLE`."""
    powers = 256 + table[factor]
    for index in range(size):
        byte = data[start + index]
        if byte:
            symbol[index] ^= table[powers + table[byte]]


try:
    from ltcds_node.storage.mixing_viper import add, add_scaled
except Exception:  # no module, no emitter, another architecture, or no executable memory
    add = portable_add
    add_scaled = portable_add_scaled

__all__ = ("add", "add_scaled")
