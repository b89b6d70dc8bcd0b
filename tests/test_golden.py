"""What a released version wrote, this one reads. Add files for a new format; never edit these."""

import io
import json

import pytest

from ltcds_host import api
from ltcds_host.archive.file import ArchiveWriter
from ltcds_node.agent import Agent
from ltcds_node.config import Config
from tests.support.golden import GOLDEN, RELEASE_1, SETTINGS, frames, golden_flash, lines


class Ports:
    def __init__(self):
        self.flash = golden_flash()
        self.lines = []
        self.write = self.lines.append

    def send(self, frame, to):
        return True

    def power(self, on):
        pass

    def read(self):
        return None


def boot_golden():
    ports = Ports()
    config = Config(SETTINGS["broadcast"].mote_config(0, True))
    return Agent(config, ports, ports.flash, ports, ports, 1, 1, 0), ports


def test_the_network_id_is_derived_as_it_was():
    assert SETTINGS["broadcast"].network.id == 0xDA32D47


def test_every_kind_of_frame_is_admitted_with_its_tag():
    agent, _ = boot_golden()
    assert [agent.air.admit(frame) for frame in frames().values()] == list(range(8))


def test_requests_get_the_same_answers():
    agent, ports = boot_golden()
    for request in lines()[::2]:
        agent.on_line(request, 0)
    assert [line.strip() for line in ports.lines] == lines()[1::2]


def test_a_mote_resumes_from_its_log_and_its_checkpoint(tmp_path):
    agent, ports = boot_golden()
    assert (agent.runtime.epoch, agent.keeper.boots, agent.sampler._samples) == (2, 2, 3)
    now = 0
    while agent.runtime.epoch < 3:
        now += agent.poll(now)
    with ArchiveWriter(tmp_path / "flash.cbor", SETTINGS["broadcast"].network) as writer:
        for body in ports.flash.bodies():
            writer.add(body)
    rows = list(api.decode(tmp_path / "flash.cbor"))
    assert len(rows) == 2 * 3 * 4 + 3
    assert [row["humidity"] for row in rows if row["epoch"] == 3] == [48.88, 49.99, 51.1]


@pytest.mark.parametrize(
    "name", ["archive-v1.csv", "archive-v1.jsonl", "archive-v1.senml", "archive-xor-v1.csv"]
)
def test_an_archive_decodes_to_the_same_text(name):
    text = io.StringIO()
    api.decode((GOLDEN / name).with_suffix(".cbor")).write(text, name.rpartition(".")[2])
    assert text.getvalue() == (GOLDEN / name).read_text()


@pytest.mark.parametrize("archive", sorted(RELEASE_1.glob("*.cbor")), ids=lambda path: path.stem)
def test_the_first_releases_archives_of_every_spread_and_code_read_as_they_did(archive, ltcds):
    assert ltcds("decode", archive)[:2] == (0, archive.with_suffix(".csv").read_text())
    listed = ltcds("inspect --json", archive)[1].splitlines(keepends=True)
    second_epoch = "".join(line for line in listed if json.loads(line)["epoch"] == 2)
    assert second_epoch == archive.with_suffix(".inspect").read_text()
