"""Motes of the first release, beside and before today's."""

import pytest

from ltcds_host.decode.season import Season
from tests.support.networks import BROADCAST, KEY, build, clique, decoded, readings, sensed, taken
from tests.support.oracle import audit, index_of
from tests.support.release_1 import downgrade, upgrade

STYLES = pytest.mark.parametrize(
    "options",
    [{"code": "gf256", "c2": 5}, BROADCAST, {**BROADCAST, "sleep": True}],
    ids=["walk", "broadcast", "sleep"],
)


def assert_whole(field):
    found = [(reading.source, reading.values) for reading in readings(Season(index_of(field)))]
    assert sorted(found) == sorted(taken(field).elements())
    assert audit(field)["wrong"] == 0


@STYLES
@pytest.mark.parametrize("at", [2.01, 2.5, 2.95])
def test_an_upgraded_mote_keeps_its_log_and_its_checkpoints_samples(options, at):
    field = downgrade(build(clique(3), 3, key=KEY, epochs=6, fields=("a", "b"), **options))
    upgrade(field, at=at)
    field.run()
    assert {mote.status()["format"] for mote in field.survivors} == {2}
    assert_whole(field)


@STYLES
def test_a_field_that_is_half_upgraded_loses_nothing_and_gets_nothing_wrong(options):
    field = downgrade(build(clique(6), 6, key=KEY, symbols=2, epochs=7, **options))
    upgrade(field, (0, 1, 2), at=2.4)
    field.run()
    assert all(mote.status()["foreign"] for mote in field.survivors if not field.settings.sleep)
    assert_whole(field)


def test_the_first_mote_upgraded_spreads_its_time_alone_once_the_others_follow():
    field = downgrade(build(clique(4), 4, symbols=4, epochs=12, **BROADCAST))
    upgrade(field, (0,), at=2.4)
    upgrade(field, (1, 2, 3), at=6.6)
    field.run()
    assert decoded(field, (1, 2, 3)) == sensed(field)
