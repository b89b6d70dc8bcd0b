"""Every parser as a function of bytes, for hypothesis and atheris. None may raise or hang.

Checksums and tags would stop nearly all input at the door, so most of these put right ones on.
"""

import io
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

from ltcds_host import api
from ltcds_host.archive.entries import header_body
from ltcds_host.archive.envelopes import Scanner
from ltcds_host.common.errors import InputError
from ltcds_host.decode.samples import unpack_block
from ltcds_host.emulator.flash import MemoryFlash
from ltcds_host.harvest.link import parse_answer
from ltcds_host.inputs.readings import read_readings
from ltcds_host.inputs.topology import read_topology
from ltcds_host.report.page import write_report
from ltcds_host.settings.file import load_settings
from ltcds_node.agent import Agent
from ltcds_node.config import Config
from ltcds_protocol.lines import TO_LAPTOP, TO_MOTE, decode_line, encode_line
from ltcds_protocol.records import wrap
from tests.support.golden import GOLDEN, SETTINGS, frames, golden_flash, lines

SEPARATOR = b"\xfe\xed"
_scratch = tempfile.TemporaryDirectory()
FILE = Path(_scratch.name, "input")
NETWORK = SETTINGS["broadcast"].network


class Quiet:
    def send(self, frame, to):
        assert len(frame) <= 250
        return True

    def read(self):
        return "1", "2"

    def power(self, on):
        pass

    write = power


def mote(settings, flash=None):
    config = Config(settings.mote_config(0, True) | {"key": ""})
    return Agent(config, Quiet(), flash or MemoryFlash(), Quiet(), Quiet(), 1, 1, 0)


def run_on(agent, polls=30):
    now = agent.runtime.ticks
    for _ in range(polls):
        now = now + agent.poll(now) & 0x3FFFFFFF


def radio_frames(data):
    for settings in SETTINGS.values():
        agent = mote(settings)
        agent.phases.settle(1)
        for frame in data.split(SEPARATOR)[:8]:
            agent.on_frame(frame, 0)
        run_on(agent, 6)


def serial_lines(data):
    agent = mote(SETTINGS["broadcast"], golden_flash())
    agent.on_line(data, 0)
    agent.on_line(encode_line(TO_MOTE, data), 0)
    run_on(agent, 3)
    parse_answer(data)
    parse_answer(encode_line(TO_LAPTOP, data))


def flash_records(data):
    flash = MemoryFlash()
    checkpoint, *records = data.split(SEPARATOR)
    flash.files = {"a": bytearray(wrap(checkpoint)), "b": bytearray(data)}
    flash.files["0000000001.log"] = bytearray(b"".join(map(wrap, records)) + data)
    for settings in SETTINGS.values():
        run_on(mote(settings, flash))


def archives(data):
    FILE.write_bytes(b"".join(map(wrap, [header_body(NETWORK), *data.split(SEPARATOR)])) + data)
    with suppress(InputError):
        decoding = api.decode(FILE)
        for name in ("csv", "jsonl", "senml"):
            decoding.write(io.StringIO(), name)
        write_report([FILE], FILE.with_suffix(".html"))


def blocks(data):
    unpack_block(NETWORK, 1, data[:64].ljust(64, b"\0"))


def _text_file(read):
    def parse(data):
        FILE.write_bytes(data)
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            read()

    return parse


def faults(data):
    with suppress(InputError):
        api.Fault.parse(data.decode(errors="replace"))


def _bodies(data):
    return SEPARATOR.join(Scanner().feed(bytes(data), last=True)[:12])


def _archive_bodies():
    bodies = Scanner().feed((GOLDEN / "archive-v1.cbor").read_bytes(), last=True)
    return [SEPARATOR.join(bodies[start::3]) for start in range(3)]


_flash = golden_flash().files
# By name: the parser, and sound inputs to start from.
PARSERS = {
    "frames": (radio_frames, [*frames().values(), SEPARATOR.join(frames().values())]),
    "lines": (serial_lines, [decode_line(line[:4], line) for line in lines()]),
    "flash": (flash_records, [_bodies(_flash[name] + _flash["0000000001.log"]) for name in "ab"]),
    "archives": (archives, _archive_bodies()),
    "blocks": (blocks, [bytes(range(64))]),
    "faults": (faults, [b"reboot,at=1.5,for=2,motes=3+7,amount=2"]),
    "settings": (
        _text_file(lambda: load_settings(FILE)),
        [(GOLDEN / "network-v1.toml").read_bytes()],
    ),
    "readings": (_text_file(lambda: read_readings(FILE, ["a"])), [b"title\n\nA;b\n1,5;2\n;3\n"]),
    "links": (
        _text_file(lambda: read_topology(FILE)),
        [
            b"from,to,ratio\n1,2,0.9\n2,1,80%\n",
            b'{"channels": [15]}\nsrc,dst,channel,pdr\n0,1,15,1\n',
        ],
    ),
    "positions": (_text_file(lambda: read_topology(FILE, None, 2)), [b"mac x y\na 0 0\nb 1 0.5\n"]),
}
