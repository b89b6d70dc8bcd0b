import json
from pathlib import Path

import pytest

from ltcds_host.settings.file import load_settings
from ltcds_host.settings.retention import flash_days, least_flash_days
from tests.benchmarks.plan import check
from tests.support.networks import BROADCAST, clique, emulate

QUICK = "--runs 2 --jobs 1"


def test_a_small_network_gets_enough_symbols_and_a_file(ltcds):
    status, out, _ = ltcds(
        f"plan --nodes 6 --side 0.7 --sources 6 --lose 0.67 {QUICK} --out n.toml"
    )
    settings = load_settings("n.toml")
    assert status == 0 and settings.key and (settings.code, settings.symbols) == ("gf256", 4)
    assert "full recovery   100.0%" in out
    assert all(word in out for word in ("motes to visit", "airtime", "RAM", "flash", "battery"))


def test_currents_can_be_overridden(ltcds):
    flat = "--listen-ma 2 --send-ma 2 --sleep-ma 2 --battery-mah 480"
    plan = json.loads(ltcds(f"plan --nodes 3 --sources 1 {QUICK} {flat} --json")[1])
    assert plan["battery_days"] == pytest.approx(10)


def test_a_disconnected_layout_is_warned_of(ltcds):
    Path("field.csv").write_text("name,x,y\n1,0,0\n2,5,0\n3,9,0\n4,90,0\n")
    _, _, err = ltcds(f"plan --topology field.csv --range 10 --sources 2 --lose 0 {QUICK}")
    assert "disconnected: 1 of 4 motes" in err and "(4)" in err


@pytest.mark.parametrize(
    ("settings", "warned"),
    [('spread = "walk"\nepoch_seconds = 1', True), ('spread = "walk"\nc2 = 5', False)],
)
def test_an_epoch_too_short_for_walks_is_warned_of(ltcds, settings, warned):
    Path("n.toml").write_text(settings)
    _, _, err = ltcds(f"plan --nodes 30 --side 2 --sources 10 --config n.toml {QUICK}")
    assert ("too short for the spread" in err) == warned


def test_days_of_flash_are_those_that_a_mote_really_keeps():
    field = emulate(clique(1), 1, epochs=300, flash_kb=32, **BROADCAST)
    mote = field.motes[0]
    epochs = len({record.epoch for record in field.records(mote)})
    per_epoch = sum(map(len, mote.flash.logs())) / epochs
    assert 0.8 * epochs <= flash_days(field.settings, per_epoch) * 96 <= epochs


@pytest.mark.parametrize("symbols", [1, 8])
def test_a_mote_with_a_full_table_keeps_the_days_that_deploy_promises(symbols):
    field = emulate(
        clique(4), 4, epochs=200, flash_kb=32, max_sources=4, symbols=symbols, **BROADCAST
    )
    epochs = len({record.epoch for record in field.records(field.motes[0])})
    assert 0.6 * epochs <= least_flash_days(field.settings) * 96 <= epochs


def test_predictions_agree_with_emulations_on_other_seeds():
    assert check("ten motes", {"nodes": 10, "side": 1.5}, 4, 0.6, range(500, 540), code="dense")
