"""How many instructions a frame takes the mote that hears it."""

from typing import Any

import cbor2

from ltcds_host.emulator import boards
from ltcds_node.agent import Agent
from ltcds_protocol.frames import BLOCKS, MAX_FRAME_BYTES, SUMMARY, WALK

COUNTED_BLOCK_BYTES = 64
SHORT_FRAME_BYTES = 64
SOURCES_IN_A_SUMMARY = MAX_FRAME_BYTES // 2


class FrameWork:
    def __init__(self, config: dict[str, Any], sources: int) -> None:
        self.blocks_held = -1  # before the frame; -1 if it can bring none
        self._kind_at = 2 + len(cbor2.dumps(config["network"]))
        listed = min(sources, config["max_sources"], SOURCES_IN_A_SUMMARY)
        self._summary = boards.SUMMARY_WORK + listed * boards.SUMMARY_SOURCE_WORK
        self._further_symbols: int = config["symbols"] - 1

    def before(self, agent: Agent, frame: bytes) -> int:
        """What it takes to read the frame, whatever is in it."""
        kind = frame[self._kind_at] if len(frame) > self._kind_at else -1
        self.blocks_held = -1
        if kind == BLOCKS:
            self.blocks_held = _blocks_held(agent)
            return boards.KNOWN_BLOCKS_WORK
        if kind == SUMMARY:
            return self._summary
        if kind == WALK:
            return boards.HOP_WORK
        return boards.BEACON_WORK if len(frame) <= SHORT_FRAME_BYTES else boards.KNOWN_BLOCKS_WORK

    def after(self, agent: Agent, frame: bytes) -> int:
        """What the blocks that were new added."""
        new = max(0, _blocks_held(agent) - self.blocks_held)
        mixed_bytes = min(len(frame), new * COUNTED_BLOCK_BYTES) * self._further_symbols
        return new * boards.NEW_BLOCK_WORK + mixed_bytes * boards.SYMBOL_BYTE_WORK


def _blocks_held(agent: Agent) -> int:
    return len(agent.coder.ids) // 2
