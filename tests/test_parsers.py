import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.parsers import PARSERS

EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), st.binary(max_size=3)), max_size=4)


@pytest.mark.parametrize("name", PARSERS)
@settings(max_examples=150)
@given(choice=st.integers(0, 99), edits=EDITS)
def test_damaged_input_is_read_or_refused_and_never_crashes(name, choice, edits):
    parse, samples = PARSERS[name]
    data = bytearray(samples[choice % len(samples)])
    for where, cut, patch in edits:
        at = int(where * len(data))
        data[at : at + cut] = patch
    assert parse(bytes(data)) is None


def test_a_block_with_fields_of_its_own_but_the_networks_layout_is_read():
    story = bytes.fromhex(
        "0144f000007f00000000ccbcbc0dc02b930b4b73825776961abefeed02d7000007fccbcbc0f73de0bd604897aa"
        "56a970feed04bbc00001ff32f2f036a4a800288427a9a2b93937b92d000007c0000000018dc002df7c01a920"
    )
    assert PARSERS["stories"][0](story) is None
