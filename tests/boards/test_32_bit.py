"""The boards' code on the 32-bit interpreter, whose small integers and heap are a board's."""

import shutil

import pytest

from tests.boards.interpreter import ROOT
from tests.support.tape import portable_bundle, run_32_bit


@pytest.mark.parametrize("board", ["esp32", "nrf52840"])
@pytest.mark.parametrize(
    "scenario", ["passing_a_frame_on_allocates_nothing", "built_in_fields_are_read"]
)
def test_the_driver_works_with_31_bit_integers(board, scenario, tmp_path):
    for name, code in portable_bundle(board).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(code)
    for folder in ("models", "scenarios"):
        shutil.copytree(ROOT / "tests/boards" / folder, tmp_path / "tests/boards" / folder)
    code = f"""
import gc
from tests.boards.scenarios.{board} import *
gc.collect()
gc.disable()  # this build's collector misses what only a running function holds
{scenario}()
print("passed")
"""
    assert run_32_bit(code, tmp_path) == "passed\n"
