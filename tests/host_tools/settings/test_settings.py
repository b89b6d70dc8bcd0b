import math

import pytest

from ltcds_host.common.errors import InputError
from ltcds_host.settings.model import Settings

KEY = bytes(range(32))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"symbols": 0}, "symbols is 0; it must be a whole number from 1 to 8"),
        ({"symbols": 1.5}, "whole number"),
        ({"symbols": True}, "whole number"),
        ({"symbols": None}, "whole number"),
        ({"c1": math.nan}, "c1 is nan"),
        ({"epoch_seconds": "900"}, "epoch_seconds is '900'"),
        ({"sleep": 1}, "true or false"),
        ({"key": b"short"}, "key must be 32 bytes"),
        ({"code": "gf265"}, "Did you mean 'gf256'"),
        ({"name": ""}, "1 to 64 characters"),
        ({"fields": "ab"}, "fields must be a list"),
        ({"fields": ["a", "a"]}, "second column"),
        ({"fields": ["time"]}, "second column"),
        ({"fields": ["a\x1b[2J"]}, "control character"),
        ({"degrees": {0: 1}}, "degree 0"),
        ({"degrees": {1: -1}}, "weight -1"),
        ({"degrees": {1: 0}}, "only weights of 0"),
        ({"degrees": {1: 1}, "code": "dense"}, "no effect"),
        ({"known_motes": 5}, "go together"),
        ({"known_motes": 5, "known_sources": 6}, "no more sources than motes"),
        ({"spread": "broadcast", "code": "raptor"}, "raptor cannot work"),
        ({"spread": "broadcast"}, "ideal cannot work"),
        ({"sleep": True}, "sleep cannot work"),
        ({"samples": 60}, "too small for 60 samples"),
    ],
)
def test_a_setting_that_cannot_work_is_refused_with_the_reason(changes, message):
    with pytest.raises(InputError, match=message):
        Settings(**changes)


@pytest.mark.parametrize(
    "changes",
    [{"name": "b"}, {"key": KEY}, {"fields": ["b"]}, {"block_bytes": 96}, {"epoch_seconds": 60}],
)
def test_what_changes_the_meaning_of_a_block_makes_another_network(changes):
    assert Settings(**changes).network.id != Settings().network.id


def test_tuning_keeps_the_network():
    assert Settings(epoch_seconds=900.0, code="dense", queue=16).network.id == Settings().network.id


def test_the_key_reaches_the_mote_but_neither_a_repr_nor_the_description():
    settings = Settings(key=KEY)
    assert settings.mote_config(1, source=False)["key"] == KEY.hex()
    assert "key" not in repr(settings)
    assert KEY[:8] not in settings.network.to_cbor()


def test_more_fields_leave_room_for_fewer_samples():
    assert Settings().samples_per_epoch == 4
    assert Settings(fields=tuple("abcde")).samples_per_epoch == 2


def test_degrees_reach_the_mote_in_order_as_shares_of_65536():
    config = Settings(degrees={4: 3, 1: 1}).mote_config(1, source=False)
    assert config["degrees"] == [1, 0x4000, 4, 0xC000]
