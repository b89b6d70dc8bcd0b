"""Records of format 2, alone and beside those of format 1."""

import json
from itertools import combinations
from pathlib import Path

import cbor2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltcds_host import api
from ltcds_host.archive.entries import epochs_touched, parse_entry
from ltcds_host.archive.records import unpack_roster
from ltcds_host.decode.epoch import decode_epoch
from ltcds_host.decode.index import Index
from ltcds_host.decode.season import Season
from ltcds_protocol.roster import pack_roster
from tests.support.oracle import mix
from tests.support.synthetic import block_of, samples_of, symbols_body
from tests.support.synthetic_2 import (
    NETWORK,
    Source,
    copies_body,
    season_bodies,
    stored_body,
    visit_body,
    write_bodies,
)


def blocks_of(sources, epoch=5):
    """Each of another length."""
    makers = [Source(source) for source in sources]
    for extra, maker in enumerate(makers):
        maker.sample("1" + "0" * extra, "2")
    return {maker.mote: maker.seal(epoch) for maker in makers}


def solved(bodies, epoch=5):
    return decode_epoch(NETWORK, epoch, map(parse_entry, bodies))


def listed(blocks):
    return {source: [block] for source, block in blocks.items()}


def index_of(bodies):
    index = Index()
    index.network = NETWORK
    for body in bodies:
        index.add(parse_entry(body), body)
    return index


def test_any_motes_with_k_symbols_between_them_give_every_block():
    blocks = blocks_of(range(6))
    assert len(set(map(len, blocks.values()))) > 1
    bodies = [stored_body(mote, 5, blocks, symbols=2) for mote in range(9)]  # three only relay
    for three in combinations(bodies, 3):
        assert solved(three).blocks == listed(blocks)
    assert solved(bodies[:2]).missing == [2, 3, 4, 5]


def test_ids_beyond_the_matrix_fall_back_to_drawn_coefficients():
    blocks = blocks_of([3, 70, 4000])
    decoded = solved(stored_body(mote, 5, blocks, symbols=2) for mote in (5, 900))
    assert (decoded.blocks, decoded.wrong_motes) == (listed(blocks), set())


def test_a_late_copy_makes_up_for_a_symbol_that_is_short():
    blocks = blocks_of(range(3))
    bodies = [stored_body(mote, 5, blocks) for mote in (7, 8)]
    index = index_of(bodies)
    assert index.decode(5).missing == [0, 1, 2]
    copy = copies_body(8, 40, 1, (5, blocks[1]), (6, blocks_of([1], 6)[1]))
    assert epochs_touched(parse_entry(copy)) == {5, 6}
    assert index.add(parse_entry(copy), copy) and not index.add(parse_entry(copy), copy)
    assert (index.decode(5).blocks, index.span()) == (listed(blocks), (5, 6))


def test_a_list_of_sources_given_by_id_is_taken_from_any_mote_and_epoch():
    blocks = blocks_of([1, 20, 40])
    index = index_of(stored_body(mote, 5, blocks, spelt=False) for mote in (2, 3, 4))
    assert (index.decode(5).unresolved, index.decode(5).blocks) == ({2, 3, 4}, {})
    spelt = stored_body(9, 30, blocks_of([1, 20, 40], 30))
    index.add(parse_entry(spelt), spelt)
    assert (index.decode(5).unresolved, index.decode(5).blocks) == (set(), listed(blocks))


@given(st.sets(st.integers(0, 0xFFFF) | st.integers(0, 40), max_size=255))
def test_a_list_of_sources_comes_back_as_it_was_packed(ids):
    assert unpack_roster(pack_roster(sorted(ids))).tolist() == sorted(ids)


@given(st.binary(max_size=12))
def test_any_bytes_are_a_list_of_ascending_ids_or_none(packed):
    ids = unpack_roster(packed)
    assert ids is None or (len(ids) <= 255 and ids.tolist() == sorted(set(ids.tolist())))


@pytest.mark.parametrize(
    "items",
    [
        [2, 3, 1, 5, 64, 0, b"", b"", b"", b""],
        [2, 3, 1, 5, 3, 0, b"", b"", b"", b""],
        [2, 3, 1, 5, 9, 0, b"", b"", b"", b"odd"],
        [2, 3, 1, 5, 1, 0, b"\x80", b"", b"", b""],
        [2, 3, 1, 5, 1, 0, b"", b"", bytes(193), b""],
        [2, 4, 1, 5, 1, b"\0\0\0\1\x09short"],
        [2, 4, 1, 5, 70000, b""],
    ],
    ids=["code", "no symbol", "ragged", "roster", "long", "parcel", "source"],
)
def test_a_record_that_contradicts_itself_is_damage(items):
    assert parse_entry(cbor2.dumps(items)) is None


@pytest.mark.parametrize("item", [-1, -2], ids=["symbols", "own block"])
def test_a_wrong_record_is_named_and_costs_nothing(item):
    blocks = blocks_of(range(6))
    records = [cbor2.loads(stored_body(mote, 5, blocks, symbols=2)) for mote in range(4)]
    records[2][item] = bytes(reversed(records[2][item]))
    decoded = solved(map(cbor2.dumps, records))
    assert (decoded.blocks, decoded.wrong_motes) == (listed(blocks), {2})


def test_a_copy_passes_for_no_other_source_or_epoch():
    block = blocks_of([1])[1]
    decoded = solved([copies_body(7, 9, 2, (5, block)), copies_body(8, 9, 1, (5, block[:-1]))])
    assert (decoded.found, decoded.wrong_motes) == ([], {7, 8})


def test_both_twins_blocks_come_out():
    blocks, twin = blocks_of(range(3)), Source(1)
    twin.sample("7", "8")
    other = blocks | {1: twin.seal(5)}
    decoded = solved(stored_body(mote, 5, blocks if mote < 13 else other) for mote in range(10, 14))
    assert decoded.blocks == listed(blocks) | {1: sorted([blocks[1], other[1]])}
    assert (decoded.twins, decoded.wrong_motes) == ({1}, set())


@pytest.fixture
def half_upgraded(ltcds):
    old = {source: block_of(source, 1, NETWORK) for source in (1, 2)}
    new = {source: Source(source).hour(1) for source in (3, 4)}
    bodies = [symbols_body(mote, 1, old, NETWORK) for mote in (5, 6)]
    bodies += [stored_body(mote, 1, new) for mote in (3, 7)]
    return write_bodies(Path("a.cbor"), [visit_body(7, 1), *bodies])


def test_two_formats_in_one_epoch_are_two_systems(half_upgraded):
    decoding = api.decode(half_upgraded)
    assert [(row["source"], row["humidity"]) for row in decoding] == [
        (source, float(values[0])) for source in (1, 2, 3, 4) for values in samples_of(source, 1)
    ]
    assert decoding.complete


def test_inspect_gives_equations_that_hold(ltcds):
    blocks, extra = blocks_of(range(4)), Source(2)
    extra.sample("9" * 40, "9")
    bodies = [stored_body(mote, 5, blocks, symbols=3) for mote in range(6)]
    bodies.append(copies_body(5, 9, 2, (5, blocks[2]), (5, extra.seal(5, part=1))))
    lines = ltcds("inspect --json", write_bodies(Path("a.cbor"), bodies))[1].splitlines()
    objects = list(map(json.loads, lines))
    own = {str(o["mote"]): bytes.fromhex(o["payload"]) for o in objects if o["own"]}
    assert (len(objects), len(own), len({len(o["payload"]) for o in objects})) == (6 * 3 + 2, 4, 1)
    assert [o["coefficients"] for o in objects if o["part"]] == [{"2": 1}]
    for item in objects[:-1]:
        terms = [(factor, own[source]) for source, factor in item["coefficients"].items()]
        assert mix(terms, len(own["0"])).hex() == item["payload"]


@pytest.mark.parametrize("last", ["3.5", ""])
def test_a_sample_in_pieces_is_one_row(ltcds, last):
    source = Source(1, ("a", "b", "c"))
    source.names()
    blocks = [(1, source.seal(1, 1))]
    blocks += [(1, source.seal(1, 2 + at)) for at, _ in enumerate(source.pieces(("1", "-2", last)))]
    source.sample("4", "5", "6")
    bodies = [copies_body(2, 1, 1, *blocks), stored_body(2, 2, {1: source.seal(2)})]
    status, out, _ = ltcds("decode", write_bodies(Path("a.cbor"), bodies))
    rows = [line.split(",")[5:] for line in out.splitlines()]
    assert (status, rows) == (0, [["a", "b", "c"], ["1", "-2", last], ["4", "5", "6"]])


def test_records_added_in_any_order_give_what_they_would_at_once():
    bodies = season_bodies(12, range(4), range(2), symbols=2)
    expected = [step.readings for step in Season(index_of(bodies))]
    in_time = sorted(bodies[1:13] + bodies[14:], key=lambda body: parse_entry(body).epoch)
    for order in (in_time, in_time[::-1], bodies):
        index = index_of([bodies[0], bodies[13]])
        for body in order:
            index.add(parse_entry(body), body)
            index.timeline()
        assert [step.readings for step in Season(index)] == expected
    assert sum(map(len, expected)) == 12 * 4 * 4


def test_each_epoch_is_solved_once(monkeypatch):
    epochs = []

    def counting(network, epoch, *rest):
        epochs.append(epoch)
        return decode_epoch(network, epoch, *rest)

    monkeypatch.setattr("ltcds_host.decode.index.decode_epoch", counting)
    season = Season(index_of(season_bodies(3, range(2), range(2), symbols=1)))
    assert len([*season, *season]) == 6 and epochs == [1, 2, 3]
