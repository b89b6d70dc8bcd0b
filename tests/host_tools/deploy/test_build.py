import subprocess
import sys

import pytest

from ltcds_host.cli import run
from ltcds_host.deploy.targets import ARCHITECTURES, TARGETS


def build(board, out):
    return run(["build", "--board", board, "--out", str(out)])


@pytest.mark.parametrize("board", ["esp32", "esp32s3", "esp32c3", "nrf52840"])
def test_a_bundle_has_its_boards_driver_and_machine_code_and_no_other(board, tmp_path):
    assert build(board, tmp_path) == 0
    every = {driver for target in TARGETS.values() for driver in target.drivers}
    drivers = {path.stem for path in tmp_path.glob("ltcds_boards/*.mpy")} & every
    assert drivers == set(TARGETS[board].drivers)
    architectures = {
        path.stem: ARCHITECTURES[path.read_bytes()[2] >> 2 & 0xF]
        for path in tmp_path.rglob("*.mpy")
    }
    assert architectures.pop("mixing_viper") == TARGETS[board].architecture
    assert set(architectures.values()) == {None} and "agent" in architectures


@pytest.mark.parametrize("board", ["esp32c3", "nrf52840"])
def test_the_manifest_freezes_sources_that_are_there(board, tmp_path):
    build(board, tmp_path)
    frozen = set()

    def package(name, files, base_path, opt):
        frozen.update(tmp_path / base_path / name / file for file in files)

    exec((tmp_path / "manifest.py").read_text(), {"package": package, "include": lambda _: None})
    left_out = {path.name for path in set((tmp_path / "source").rglob("*.py")) ^ frozen}
    assert left_out == ({"mixing_viper.py"} if board == "esp32c3" else set())


def test_building_again_leaves_nothing_of_the_last_board(tmp_path):
    assert build("nrf52840", tmp_path) == build("esp32", tmp_path) == 0
    assert not list(tmp_path.rglob("nrf*"))


def test_files_that_are_not_from_a_build_are_left_alone(tmp_path, capsys):
    (tmp_path / "main.py").write_text("mine")
    assert build("esp32", tmp_path) == build("esp32", tmp_path / "main.py") == 2
    assert (tmp_path / "main.py").read_text() == "mine"
    assert "not from an earlier build" in capsys.readouterr().err


def test_a_misspelt_board_gets_a_suggestion(tmp_path, capsys):
    assert build("esp32-c3", tmp_path) == 2
    assert "Did you mean 'esp32c3'?" in capsys.readouterr().err


def test_building_imports_no_mote_code_and_nothing_that_windows_lacks(tmp_path):
    script = f"""
import sys
from ltcds_host.cli import run
assert run(["build", "--board", "esp32", "--out", {str(tmp_path)!r}]) == 0
print([name for name in sys.modules if name.startswith(("ltcds_node", "ltcds_boards", "tty"))])
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) == b"[]\n"
