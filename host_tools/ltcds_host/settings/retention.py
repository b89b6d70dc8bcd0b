"""How long a mote keeps an epoch before its flash is full."""

from ltcds_host.settings.model import Settings

ERASE_BYTES = 4096
OVERHEAD_BYTES = 70  # the envelopes, heads and numbers of an own record and a symbols record


def flash_days(settings: Settings, bytes_per_epoch: float) -> float:
    """How long until the oldest epochs go: what is still held just after a file is dropped."""
    blocks = settings.flash_bytes // ERASE_BYTES - 2
    per_file = -(-blocks // 32)
    epochs_per_file = per_file * (ERASE_BYTES - 8) / bytes_per_epoch - 0.5
    return (blocks // per_file - 1) * epochs_per_file * settings.epoch_seconds / 86_400


def least_flash_days(settings: Settings) -> float:
    """The same for a source that hears as many others as it has room for."""
    listing = settings.max_sources * (2 + settings.symbols / 8)
    blocks = (settings.symbols + 1) * settings.block_bytes
    return flash_days(settings, OVERHEAD_BYTES + listing + blocks)


def roomy_block_bytes(fields: int, samples: int) -> int:
    """A block that holds noisy values: seven figures, of which the last three or four change."""
    return 12 + fields * (5 + 2 * (samples - 1))
