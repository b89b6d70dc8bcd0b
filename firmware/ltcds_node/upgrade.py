"""Turns a checkpoint of format 1 into one of format 2, samples and all. Loaded only for that."""

from ltcds_node.config import Config
from ltcds_node.runtime import Runtime
from ltcds_node.sensing.journal import Journal
from ltcds_node.storage.keeper import blank_state
from ltcds_node.timing.clock import Clock
from ltcds_node.timing.ties import Ties
from ltcds_node.timing.tracker import RATE_ZERO
from ltcds_protocol.blocks import ALPHABET, HEADER_BYTES, STAMP_NIBBLES, tick_ms
from ltcds_protocol.cbor import load
from ltcds_protocol.compat import const
from ltcds_protocol.records import (
    CHECKPOINT_BLOCK,
    CHECKPOINT_BOOTS,
    CHECKPOINT_ERA,
    CHECKPOINT_NIBBLES,
    CHECKPOINT_OFFSET_MS,
    CHECKPOINT_OPEN_MS,
    CHECKPOINT_SAMPLES,
    CHECKPOINT_SEALED,
    CHECKPOINT_SEQUENCE,
    CHECKPOINT_SHAPE,
    RECORD_EPOCH,
    STATE_ERA,
    STATE_RATE,
    STATE_SEALED,
    STATE_SEQUENCE,
)
from ltcds_protocol.schedule import slot_ms

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from ltcds_node.storage.keeper import Keeper

_MAX_FIELDS = const(32)


def convert(runtime: Runtime, keeper: "Keeper", bodies: list[bytes]) -> "list[Any] | None":
    found = [items for items in (load(body, CHECKPOINT_SHAPE) for body in bodies) if items]
    if not found:
        return None
    old = max(found, key=lambda items: items[CHECKPOINT_SEQUENCE])
    state = blank_state(runtime.config.mote, old[RECORD_EPOCH])
    state[STATE_SEQUENCE : STATE_SEALED + 1] = old[CHECKPOINT_SEQUENCE : CHECKPOINT_SEALED + 1]
    state[STATE_ERA] = old[CHECKPOINT_ERA]
    state[STATE_RATE] = RATE_ZERO
    samples = _samples(old[CHECKPOINT_BLOCK], old[CHECKPOINT_NIBBLES], old[CHECKPOINT_SAMPLES])
    if samples:
        _repack(runtime, keeper, old, samples, state)
    return state


def _samples(block: bytes, nibbles: int, count: int) -> list[tuple[int, list[str]]]:
    """Each one's stamp and values. The fields may have changed since, so they are counted here."""
    codes = [code for byte in block[HEADER_BYTES:] for code in divmod(byte, 16)][:nibbles]
    text = "".join(ALPHABET[code] for code in codes)
    for fields in range(1, _MAX_FIELDS + 1):
        samples = []
        at = 0
        while at < len(text):
            values = text[at + STAMP_NIBBLES :].split(",", fields)
            if len(values) <= fields:
                break
            stamp = sum(codes[at + place] << 12 - 4 * place for place in range(STAMP_NIBBLES))
            samples.append((stamp, values[:-1]))
            at = len(text) - len(values[-1])
        if at == len(text) and len(samples) == count:
            return samples
    return []


def _repack(
    runtime: Runtime,
    keeper: "Keeper",
    old: "list[Any]",
    samples: list[tuple[int, list[str]]],
    state: "list[Any]",
) -> None:
    """Pack them as the mote would have then: with the network's fields, in the era that it had."""
    values = {name: getattr(runtime.config, name) for name in runtime.config.__dict__}
    values["layout"] = 0
    config = Config(values)
    then = Runtime(config, runtime.random(0x10000000), 0)
    then.epoch = old[RECORD_EPOCH]
    clock = Clock(then, Ties(then), lambda epochs, ms: None)
    interval_ms = config.interval_ms
    opened_ms = old[CHECKPOINT_OFFSET_MS] - old[CHECKPOINT_OPEN_MS]
    # Samples that had been through a reboot stand off their slots, and nobody knows their times.
    if (
        old[CHECKPOINT_BOOTS] == 1
        or abs(opened_ms % interval_ms - interval_ms // 2) < interval_ms >> 5
    ):
        clock.era = old[CHECKPOINT_ERA] & 0xFFFFFF
    journal = Journal(then, keeper, clock)
    journal.on_extra = lambda epoch, part: None
    journal.restore(state)
    if keeper.logged > (old[CHECKPOINT_SEALED], 0):
        return  # they have been sealed since
    for stamp, texts in samples:
        epochs, at_ms = divmod(opened_ms + stamp * tick_ms(config.epoch_ms), config.epoch_ms)
        slot = min(at_ms // interval_ms, config.samples - 1)
        journal.position = max(0, then.epoch + epochs) * config.samples + slot
        journal.add_sample(texts, at_ms - slot_ms(config.epoch_ms, config.samples, slot))
    journal.save(state)
