"""Whatever a file holds, each parser gives a sound result or a one-line InputError."""

import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ltcds_host.common.errors import InputError
from ltcds_host.inputs.readings import read_readings
from ltcds_host.inputs.sites import read_sites
from ltcds_host.inputs.topology import read_topology
from ltcds_host.settings.file import load_settings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
seeded = settings(
    derandomize=True, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck)
)

KEY = "5f" * 32
TOA5 = '"TOA5","s"\n"a_Avg","b"\n"m",""\n"Avg",""\n1,"NAN"\n'
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
PIECES = [*",;\t |\n\r\"'#%.-=[]{}\\\0é\u2212\u201c07a", "# ", "NA", "1e999", "1,234", "true", ""]


@st.composite
def damaged(draw, *samples):
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(0, 4))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(st.sampled_from(PIECES)) + text[at + draw(st.integers(0, 3)) :]
    return text.encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252"])), errors="replace")


def files(*samples):
    soup = st.lists(st.sampled_from(PIECES)).map("".join)
    return st.one_of(damaged(*samples), soup, st.binary())


def result_or_none(read, path, *arguments):
    try:
        return read(path, *arguments)
    except InputError as error:
        assert str(error).startswith(str(path))
        assert str(error).isprintable()
        assert KEY[:16] not in str(error)
        return None


@seeded
@given(files("a,b\n1.5,2\n,-3\n", "Title\nb;a\n1,5;2\n", "1 2\n3 4\n", TOA5))
def test_readings_are_plain_numbers_or_refused(saved, content):
    for row in result_or_none(read_readings, saved(content), ["a", "b"]) or ():
        assert len(row) == 2
        assert all(value is None or NUMBER.fullmatch(value) for value in row)


@seeded
@given(
    st.tuples(files("from,to,ratio\n1,2,0.5\n2,1,1\n", "a b 50%\nb a 7%\n"), st.just(()))
    | st.tuples(files("{}\nsrc,dst,channel,pdr\n0,1,15,1\n1,0,26,.5\n"), st.just((15,)))
    | st.tuples(files("id,x,y,z\na,0,0,0\nb,1,0,1\n", "1;0,5;0\n2;1;1\n"), st.just((None, 2)))
)
def test_a_topology_is_whole_or_refused(saved, case):
    content, flags = case
    topology = result_or_none(read_topology, saved(content), *flags)
    if topology is not None:
        assert tuple(topology.links) == topology.motes
        assert sorted(mote for group in topology.components() for mote in group) == [
            *topology.motes
        ]
        assert all(0 < ratio <= 1 for heard in topology.links.values() for ratio in heard.values())


@seeded
@given(files("id,name,lat,lon\n,,°,°\n1,a,5 30 N,7.5\n2,b,,\n", "name;x;y\na;0;1,5\nb;70;2\n"))
def test_sites_are_distinct_and_on_earth_or_refused(saved, content):
    sites = result_or_none(read_sites, saved(content)) or []
    assert len({(site.mote, site.name) for site in sites} - {(None, None)}) == len(sites)
    assert all(abs(site.position[1]) <= 90 for site in sites if site.degrees)


@seeded
@given(files(f'key = "{KEY}"\nfields = ["a"]\nc1 = 2.5\nsleep = false\n[degrees]\n1 = 1\n'))
def test_settings_can_configure_a_mote_or_are_refused(saved, content):
    loaded = result_or_none(load_settings, saved(content))
    if loaded is not None:
        assert loaded.mote_config(1, source=True)["fields"] == list(loaded.fields)


@seeded
@given(
    st.lists(st.tuples(st.decimals(-99, 99, places=2), st.none() | st.integers()), min_size=1),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    st.booleans(),
)
def test_any_table_of_numbers_comes_back_exactly(saved, numbers, marks, has_header):
    separator, point = marks
    rows = [(str(a), None if b is None else str(b)) for a, b in [*numbers, (1, 2)]]
    lines = [f"{a}{separator}{b or ''}".replace(".", point) for a, b in rows]
    text = "\n".join([f"a{separator}b"] * has_header + lines)
    assert read_readings(saved(text), ["a", "b"]) == rows
