from dataclasses import replace

import pytest

from ltcds_host.settings.file import load_settings, new_settings
from ltcds_host.settings.model import Settings
from ltcds_host.settings.survival import motes_needed, share_survived, shortfall

REFERENCE = "--fields soil_c,surface_c,air_c,moisture --sample-seconds 900 --epoch-seconds 3600"
TWENTY_FIELDS = ",".join(f"f{n}" for n in range(20))


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (f"{REFERENCE} --lose 0.7", {"symbols": 4, "samples": 4, "epoch_seconds": 3600}),
        ("", {"symbols": 4, "samples": 4, "epoch_seconds": 900, "lose": 0.7}),
        ("--epoch-seconds 60", {"samples": 4}),
        ("--lose 0", {"symbols": 1}),
        ("--lose 0.5", {"symbols": 2}),
        ("--lose 0.8", {"symbols": 5}),
        ("--lose 0.875", {"symbols": 8}),
        ("--lose 0.95 --symbols 2", {"symbols": 2, "lose": 0.95}),
        ("--sample-seconds 600", {"samples": 6, "epoch_seconds": 3600}),
        ("--sample-seconds 420", {"samples": 8, "epoch_seconds": 3360}),
        ("--sample-seconds 7200", {"samples": 1, "epoch_seconds": 7200}),
        ("--sample-seconds 1", {"samples": 60, "epoch_seconds": 60}),
        ("--sample-seconds 0.1 --epoch-seconds 3", {"samples": 30}),
        (f"--fields {TWENTY_FIELDS} --sample-seconds 600", {"samples": 3, "block_bytes": 192}),
        (f"--fields {TWENTY_FIELDS} --spread walk --code raptor", {"block_bytes": 128}),
    ],
)
def test_init_sizes_the_network(ltcds, flags, expected):
    assert ltcds(f"init {flags}")[0] == 0
    settings = load_settings("network.toml")
    assert {name: getattr(settings, name) for name in expected} == expected


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--lose 0.9", "Use --lose 0.87 or less"),
        ("--lose 70", "from 0 to 1"),
        ("--lose nan", "from 0 to 1"),
        ("--sample-seconds 0", "from 0.1 to 86400"),
        ("--sample-seconds nan", "from 0.1 to 86400"),
        ("--sample-seconds 600 --epoch-seconds 900", "Use --epoch-seconds 3600"),
        ("--sample-seconds 900 --epoch-seconds 60", "1 to 60 whole intervals"),
        ("--sample-seconds 10 --epoch-seconds 3600", "Use --epoch-seconds 600"),
    ],
)
def test_init_refuses_what_it_cannot_give(ltcds, tmp_path, flags, message):
    status, _, err = ltcds(f"init {flags}")
    assert status == 2 and message in " ".join(err.split())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("lose", [0, 0.3, 0.5, 0.7, 0.75, 0.87])
def test_the_symbols_chosen_suit_any_number_of_motes(lose):
    settings = new_settings(lose=lose)
    assert share_survived(settings) >= lose
    assert not any(shortfall(settings, n, k) for n in range(1, 65) for k in range(n + 1))


def test_the_worst_survivors_are_those_that_do_not_sense():
    settings = new_settings(symbols=1)
    assert [motes_needed(settings, motes, 12) for motes in (12, 16, 40)] == [6, 8, 12]


def test_a_shortfall_names_the_symbols_that_mend_it():
    settings = new_settings(symbols=1)
    message = shortfall(settings, 12, 12)
    assert "the loss of 6, but lose = 0.7 allows for 8. Set symbols = 3" in message
    assert shortfall(replace(settings, symbols=2), 12, 12)
    assert not shortfall(replace(settings, symbols=3), 12, 12)
    assert "Add motes" in shortfall(replace(settings, lose=0.95), 40, 40)


def test_a_file_that_states_no_loss_has_no_shortfall():
    assert shortfall(Settings(), 12, 12) is None
