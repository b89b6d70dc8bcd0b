import json

import pytest

from ltcds_host.deploy.install import Order, deploy
from ltcds_host.deploy.registry import Registry
from ltcds_host.deploy.repl import connect
from ltcds_host.settings.model import Settings
from tests.boards.bench import littlefs_board, wait_for
from tests.boards.interpreter import micropython, scenarios


@pytest.mark.parametrize("scenario", scenarios("littlefs"))
def test_on_littlefs(scenario, tmp_path):
    settings = Settings(spread="broadcast", code="gf256", flash_kb=16)
    (tmp_path / "config.json").write_text(json.dumps(settings.mote_config(1, True)))
    code = f"from tests.boards.scenarios.littlefs import *\n{scenario}()\nprint('passed')"
    output = micropython(code, tmp_path, heap="2m")
    print(output)
    assert output.endswith("passed\n")


@pytest.mark.parametrize(
    "scenario",
    [
        "_a_cut_at_any_write_of_the_first_boot_loses_no_file",
        "_a_cut_at_any_write_to_the_chip_keeps_what_was_written",
    ],
)
def test_on_the_flash_chip(scenario, tmp_path):
    code = f"from tests.boards.scenarios import xiao\nxiao.{scenario}()\nprint('passed')"
    output = micropython(code, tmp_path, heap="4m")
    print(output)
    assert output.endswith("passed\n")


def test_a_cut_at_any_write_of_an_upgrade_boots_the_old_mote_or_the_new(tmp_path):
    journal = tmp_path / "journal"
    sensor = tmp_path / "sensor.py"

    def install(repl, version):
        sensor.write_text(f"def read():\n    return {{'temperature': {version}}}\n")
        order = Order(Settings(epoch_seconds=1, samples=version), sensor)
        assert deploy(
            repl, order, Registry(tmp_path / "network.toml"), lambda *_: None
        ).seen_running

    with littlefs_board(tmp_path) as port:
        with connect(port) as repl:
            install(repl, 1)
        wait_for(lambda: b".log" in journal.read_bytes().rpartition(b"ltcds.img")[2][4096:])
        with connect(port) as repl:
            repl.run("with open('main.py', 'a') as main: main.write('# an older release')")
            start = journal.stat().st_size
            install(repl, 2)
        with connect(port):
            pass  # the mote has stopped, so the journal ends in a whole change

    code = "from tests.boards.scenarios.upgrade import *\n"
    output = micropython(f"{code}cut_everywhere({str(journal)!r}, 64, {start})", tmp_path, "2m")
    boots = [line for line in output.splitlines() if line.startswith("booted")]
    print("cuts:", len(boots))
    assert len(boots) > 250
    assert boots == sorted(boots) and set(boots) == {"booted 1 1", "booted 2 2"}
