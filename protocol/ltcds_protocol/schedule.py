"""When motes listen and sample, which the laptop must know too."""

from ltcds_protocol.compat import const

LONGEST_NAP_MS = const(240_000)  # a call wakes the whole field within five minutes


def listens(epoch_ms: int) -> int:
    """How many times in an epoch all motes listen together."""
    return max(2, (epoch_ms + LONGEST_NAP_MS - 1) // LONGEST_NAP_MS)


def slot_ms(epoch_ms: int, samples: int, slot: int) -> int:
    """When a sample is due: in the middle of an equal part of the epoch, clear of its window."""
    interval = epoch_ms // samples
    return slot * interval + interval // 2
