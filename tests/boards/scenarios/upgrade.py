"""Boots a board from every point of a journal that `ltcds deploy` left."""

import json
import os
import sys

import vfs

from tests.boards.models.flash import Flash, mount, read_journal


def read(path):
    with open(path, "rb") as file:
        return file.read()


def stored():
    folder = next(name for name in os.listdir() if name.startswith("ltcds-"))
    return {name: read(folder + "/" + name) for name in os.listdir(folder)}


def boot():
    """Start the mote by its own main.py, for two epochs. Return its configuration's version."""
    for name in list(sys.modules):
        if name.startswith("ltcds_"):
            del sys.modules[name]
    sys.path[:] = []
    loader = {"__name__": "loader"}
    exec(read("main.py"), loader)
    loader["mount"]("ltcds.img")
    agent = __import__("ltcds_boards.start").start.boot().agent
    config = agent.runtime.config
    now = agent.runtime.ticks
    until = now + 2 * config.epoch_ms
    while now < until:
        now += agent.poll(now & 0x3FFFFFFF)
    vfs.umount("/ltcds")
    return config.version


def cut_everywhere(path, blocks, first_byte):
    """Print the log that follows from each state of the files that a cut can leave."""
    before = Flash(blocks)
    position = cuts = 0
    last = None
    for change in read_journal(path):
        if position >= first_byte:
            cuts += 1
            flash = before.copy()
            flash.apply(change, 50)
            mount(flash)
            files = (read("main.py"), read("ltcds.img"), stored())
            if files != last:
                last = files
                version = boot()
                logs = {name: log.hex() for name, log in stored().items() if name.endswith(".log")}
                print("booted", json.dumps([version, logs]))
        before.apply(change)
        position += 6 + len(change[2])
    print("cuts", cuts)
