"""Boots a mote: reads its configuration and joins the agent to the board."""

import gc
import json
import os
import sys
from binascii import crc32

from micropython import const

from ltcds_boards.console import Console
from ltcds_boards.flash import Folder
from ltcds_boards.loop import Loop, clock
from ltcds_node.config import Config

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ltcds_boards.board import Board

_CONFIG_VERSIONS = const((1, 2))
_CHECKED_FROM = const(21)  # the checksum covers what follows {"crc32": "01234567",


def read_config() -> Config | None:
    """The first copy that is intact and of a known version."""
    for copy in "ab":
        try:
            with open("/ltcds/config-%s.json" % copy, "rb") as file:
                text = file.readline()
            values = json.loads(text)
            if (
                int(values["crc32"], 16) == crc32(text[_CHECKED_FROM:])
                and values["config"]["version"] in _CONFIG_VERSIONS
            ):
                return Config(values["config"])
        except (OSError, ValueError, KeyError, TypeError, MemoryError):
            pass
    return None


def open_board(channel: int) -> "Board":
    name = {"esp32": "esp32", "nrf": "nrf52840"}.get(sys.platform, "unix")
    board: Board = getattr(__import__("ltcds_boards." + name), name).Board(channel)
    return board


def assemble(config: Config, board: "Board") -> Loop:
    # Imported only now, so that an ESP32's Wi-Fi driver has its memory before the heap grows.
    from ltcds_node.agent import Agent

    sensors = None
    if config.source:
        from ltcds_boards.sensors import Sensors

        sensors = Sensors(board, config)
    console = Console()
    # The name ties the data to its owner even if the configuration is lost.
    flash = Folder("ltcds-%08x-%d" % (config.network, config.mote), board.littlefs)
    seed = int.from_bytes(os.urandom(4), "big") >> 2
    gc.collect()
    agent = Agent(config, board, flash, sensors, console, board.serial, seed, clock())
    return Loop(agent, board, console, config.epoch_ms)


def boot() -> Loop:
    config = read_config()
    if config is None:
        raise ValueError("the configuration is damaged; run ltcds deploy")
    board = open_board(config.channel)
    try:
        loop = assemble(config, board)
    except BaseException:
        board.stop()
        raise
    print("ltcds: mote", config.mote, "is running")
    return loop
