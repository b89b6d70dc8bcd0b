import pytest

from ltcds_host.common.errors import InputError
from ltcds_host.inputs.topology import Topology, graph, read_topology

K7 = """{"channels": [15, 26], "node_count": 3}
datetime,src,dst,channel,mean_rssi,pdr,tx_count
2018-01-11T17:10:05.0,0,1,15,-77.39,1.0,100
2018-01-11T18:10:05.0,0,1,15,,0.0,100
2018-01-11T19:10:05.0,0,1,15,,,0
2018-01-11T17:10:05.0,1,0,15,-70.4,0.9,100
2018-01-11T17:10:05.0,0,2,26,-70.4,0.3,100
"""
POSITIONS = "name,x,y\na,0,0\nb,3,4\n"


def test_a_trace_gives_the_mean_of_a_links_rows_on_one_channel(saved):
    links = {0: {1: 0.5}, 1: {0: 0.9}, 2: {}}
    assert read_topology(saved(K7), channel=15) == Topology((0, 1, 2), links, None, {})


def test_a_trace_of_one_channel_needs_no_flag(saved):
    assert read_topology(saved(K7.replace(",26,", ",15,"))).links[0] == {1: 0.5, 2: 0.3}


def test_links_are_directed_and_dead_ones_are_left_out(saved):
    topology = read_topology(saved("PDR,Dst,Src\n0.7,9,300\n0,300,9\n1,9,9\n"))
    assert topology.links == {9: {}, 300: {9: 0.7}}


@pytest.mark.parametrize(
    "text",
    [
        "from,to,delivery ratio\n1,2,85.3%\n2,1,1 %\n2,3,90%\n",
        "from,to,PDR (%)\n1,2,85.3\n2,1,1\n2,3,90\n",
        "from,to,ratio\n1,2,85.3\n2,1,1\n2,3,90\n",
    ],
)
def test_percentages_give_the_same_ratios(saved, text):
    assert read_topology(saved(text)).links == {1: {2: 0.853}, 2: {1: 0.01, 3: 0.9}, 3: {}}


def test_whole_numbers_are_the_ids_however_they_are_written(saved):
    topology = read_topology(saved("from,to,ratio\n007,65535,1\n65535.0,7,1\n"))
    assert (topology.motes, topology.labels) == ((7, 65535), {})


@pytest.mark.parametrize("name", ["AA:01", "65536", "-1"])
def test_other_names_get_ids_in_file_order_and_stay_as_labels(saved, name):
    topology = read_topology(saved(f"from,to,ratio\n{name},5,1\n5,{name.lower()},0.5\n"))
    assert topology.labels == {0: name, 1: "5"}
    assert topology.links == {0: {1: 1.0}, 1: {0: 0.5}}


def test_names_in_a_code_page_stay_apart_and_come_with_a_warning(saved):
    path = saved("name,x,y\nÉ,0,0\né,1,0\n".encode("cp1252"))
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        assert read_topology(path, range_metres=1).labels == {0: "É", 1: "é"}


def test_motes_hear_each_other_within_range_in_three_dimensions(saved):
    path = saved("id,X (m),Y (m),Z (m)\n1,0.1,0,0\n2,0.4,0,0\n3,0.1,0,0.31\n")
    topology = read_topology(path, range_metres=0.3)
    assert topology.links == {1: {2: 1.0}, 2: {1: 1.0}, 3: {}}
    assert topology.positions == {1: (0.1, 0), 2: (0.4, 0), 3: (0.1, 0)}


@pytest.mark.parametrize("text", ["x,y\n0,0\n3,4\n", "plot,x,y,z\n0,0,0,\n1,3,4,\n"])
def test_positions_need_neither_names_nor_heights(saved, text):
    assert read_topology(saved(text), range_metres=5).links == {0: {1: 1.0}, 1: {0: 1.0}}


def test_components_need_good_links_both_ways_and_come_largest_first():
    links = {1: {2: 1.0}, 2: {1: 0.5, 3: 0.6}, 3: {2: 0.6, 4: 1.0}, 4: {}}
    topology = Topology((1, 2, 3, 4), links, None, {})
    assert topology.components() == [[2, 3], [1], [4]]
    assert topology.components(0) == [[1, 2, 3], [4]]


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (K7, {}, "has the channels 15, 26. Choose one with --channel"),
        (K7, {"channel": 11}, "no channel 11. Give --channel one of 15, 26"),
        (K7.replace(",26,", ",,"), {"channel": 15}, "line 7: the channel is missing"),
        (K7, {"channel": 15, "range_metres": 3}, "Leave out --range"),
        ("from,to,ratio\n1,2,1\n", {"channel": 15}, "Leave out --channel"),
        ("from,to,ratio\n1,2,0.9\n2,1,9\n2,3,0.8\n", {}, "line 3: the delivery ratio '9' is out"),
        ("from,to,ratio\n1,2,-77\n", {}, "line 2: the delivery ratio '-77' is out"),
        ("from,to,ratio\n1,2,101%\n", {}, "line 2: the delivery ratio '101' is out"),
        ("from,to,ratio\n1,2,90%\n2,1,0.9\n", {}, "line 3: .* has no % sign"),
        ("from,to,ratio\n1,,1\n", {}, "line 2: the name of a mote is missing"),
        ("from,to,rssi\n1,2,1\n", {}, "line 1: .* from,to,ratio"),
        ("id,lat,x\n1,45.1,5.7\n", {"range_metres": 9}, "line 1: .* name,x,y"),
        ("1,10,20\n2,30,40\n", {}, "line 1: .* could be links or positions"),
        ("0,0,0\n1,1,0\n2,0,1\n", {}, "line 1: .* could be links or positions"),
        ("a,1,2,3\n", {}, "line 1: .* need --range"),
        (POSITIONS, {}, "--range METRES"),
        (POSITIONS, {"range_metres": float("nan")}, "--range is nan"),
        (POSITIONS + "A,1,1\n", {"range_metres": 1}, "line 4: .* position, on line 2"),
        (POSITIONS + "c,1,\n", {"range_metres": 1}, "line 4: y is missing"),
        (POSITIONS + "c,1,1e999\n", {"range_metres": 1}, "line 4: y is '1e999'"),
        (POSITIONS + "Total,3,4\n", {"range_metres": 1}, "line 4: 'Total' looks like a summary"),
        ("name,x (cm),y (cm)\na,0,0\n", {"range_metres": 1}, "line 1: .* is not in metres"),
        ("x,y\n" + "0,0\n" * 10_001, {"range_metres": 1}, "line 10002: .* than 10,000 motes"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_the_cause(saved, text, flags, message):
    with pytest.raises(InputError, match=message):
        read_topology(saved(text), **flags)


def test_a_range_that_makes_too_many_links_is_refused(saved, monkeypatch):
    monkeypatch.setattr(graph, "MAX_LINKS", 100)
    with pytest.raises(InputError, match=r"input\.csv: .* Use a shorter --range"):
        read_topology(saved("x,y\n" + "0,0\n" * 11), range_metres=1)


@pytest.mark.parametrize(("channel", "sizes"), [(15, [50]), (26, [43, 7])])
def test_grenoble_is_connected_on_one_channel_and_split_on_the_other(real_data, channel, sizes):
    topology = read_topology(real_data / "grenoble.k7.gz", channel)
    assert [len(group) for group in topology.components()] == sizes


def test_the_rennes_motes_keep_their_addresses(real_data):
    topology = read_topology(real_data / "rennes-positions.csv", range_metres=3)
    assert topology.components() == [list(range(222))]
    assert topology.labels[0] == "14-15-92-00-12-91-ca-f5"
