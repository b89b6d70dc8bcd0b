"""`decode --tidy`, `--since`, `--until` and `--timezone`."""

import csv
import io
import shutil
import subprocess
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas
import pytest

from ltcds_host import api
from ltcds_host.archive.sites import Site
from tests.support.synthetic import ERA
from tests.support.synthetic_2 import (
    HOUR_MS,
    NETWORK,
    Source,
    season_bodies,
    stored_body,
    visit_body,
    write_bodies,
)

AUTUMN = 297 * 24  # the epoch that starts on 25 October 2026, when Paris has 02:30 twice


@pytest.fixture
def marked(ltcds):
    """Four uncertain times, then four certain ones."""
    source = Source(7)
    bodies = [Site(7, "hêtre, nord").to_cbor(), stored_body(7, 1, {7: source.hour(1)})]
    source.tie(1, ERA + 1, HOUR_MS, HOUR_MS)
    bodies += [stored_body(7, 2, {7: source.hour(2)}), visit_body(7, 2, ERA + 1)]
    ltcds("decode --tidy --csv t.csv", write_bodies(Path("a.cbor"), bodies))
    return "t.csv"


@pytest.fixture
def days(ltcds):
    return write_bodies(Path("a.cbor"), season_bodies(72, [1], [1], symbols=1))


def test_pandas_reads_each_column_as_one_type(marked):
    frame = pandas.read_csv(marked, parse_dates=["time"])
    assert "".join(kind.kind for kind in frame.drop(columns="name").dtypes) == "Mibfiiff"
    assert frame["time_uncertain"].tolist() == frame["time_error_s"].isna().tolist()
    assert frame["time_uncertain"].tolist() == [True] * 4 + [False] * 4
    assert frame["time"][7] == datetime(2026, 1, 1, 1, 52, 30)
    assert set(frame["name"]) == {"hêtre, nord"}


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_reads_it_as_it_is(marked):
    code = f'd <- read.csv("{marked}"); cat(sapply(d, class), format(as.POSIXct(d$time)[8]))'
    done = subprocess.run(
        ["env", "LC_ALL=C.UTF-8", "Rscript", "-e", code], capture_output=True, text=True, check=True
    )
    assert done.stdout == (
        "character integer logical numeric integer integer character numeric numeric"
        " 2026-01-01 01:52:30"
    )


def test_only_text_beyond_ascii_brings_a_byte_order_mark(ltcds, marked):
    assert Path(marked).read_bytes().startswith(b"\xef\xbb\xbftime,")
    plain = write_bodies(Path("b.cbor"), season_bodies(1, [1], [1], symbols=1))
    header, row, *_ = ltcds("decode --tidy", plain)[1].splitlines()
    assert header.startswith("time,utc_offset_h,time_uncertain,time_error_s,epoch,source,name,")
    assert row.startswith("2026-01-01 00:07:30,0,FALSE,") and ",1,1,mote 1," in row


def test_names_stay_text_and_the_newest_holds(ltcds):
    network = replace(NETWORK, fields=("name", "name_"))
    sites = [Site(1, "=1+1\x1b[2J", noted_ms=2), Site(1, "old", noted_ms=1), Site(2, "@x;-y")]
    bodies = season_bodies(1, [1, 2, 3], [1], 2, network) + [site.to_cbor() for site in sites]
    archive = write_bodies(Path("a.cbor"), bodies, network)
    _, out, err = ltcds("decode --tidy", archive)
    header, row, *_ = csv.reader(io.StringIO(out))
    assert (header[6:], row[6]) == (["name", "name__", "name_"], "'=1+1\\x1b[2J")
    assert "2 (@x;-y)" in err
    assert "=1+1\\x1b[2J" in ltcds("inspect", archive)[1]


def test_an_hour_that_comes_twice_is_told_apart_by_its_offset(ltcds):
    source = Source(1)
    bodies = [stored_body(1, epoch, {1: source.hour(epoch)}) for epoch in (AUTUMN + 1, AUTUMN + 2)]
    archive = write_bodies(Path("a.cbor"), [*bodies, visit_body(1, AUTUMN + 2)])
    rows = ltcds("decode --tidy --timezone europe/paris", archive)[1].splitlines()
    assert [row[:21] for row in rows[1::4]] == ["2026-10-25 02:07:30,2", "2026-10-25 02:07:30,1"]
    plain = ltcds("decode --timezone Europe/Paris", archive)[1].splitlines()
    assert plain[1].startswith("2026-10-25T02:07:30+02:00,")


@pytest.mark.parametrize(
    ("period", "first", "count"),
    [
        ({"since": "2026-01-02", "until": "2026-01-02"}, "02 00:07:30+00:00", 96),
        ({"since": date(2026, 1, 3)}, "03 00:07:30+00:00", 96),
        ({"since": "2026-01-01 00:22:30", "until": "2026-01-01T00:52:30Z"}, "01 00:22:30+00:00", 2),
        ({"until": "2026-01-01", "timezone": "Asia/Kolkata"}, "01 05:37:30+05:30", 74),
        ({"since": datetime(2026, 1, 3), "timezone": "-5"}, "03 00:07:30-05:00", 76),
        (
            {"since": datetime(2026, 1, 3, tzinfo=UTC), "timezone": ZoneInfo("Asia/Tokyo")},
            "03 09:07:30+09:00",
            96,
        ),
    ],
)
def test_a_period_takes_whole_days_or_runs_up_to_a_time(days, period, first, count):
    decoding = api.decode(days, **period)
    rows = list(decoding)
    assert (str(rows[0]["time"]), len(rows)) == (f"2026-01-{first}", count)
    assert (decoding.readings, decoding.complete) == (count, True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--since 3/6/2026", "--since '3/6/2026' is neither a date"),
        ("--until 9999-12-31", "--until '9999-12-31' is neither a date"),
        ("--since 2026-02-01 --until 2026-01-01", "is not after"),
        ("--timezone Paris", "Did you mean 'Europe/Paris'?"),
        ("--timezone ../x", "neither a zone"),
        ("--timezone Europe", "neither a zone"),
        ("--tidy --jsonl a.jsonl", "--tidy is for CSV"),
    ],
)
def test_a_bad_flag_gets_one_line(ltcds, days, flags, cause):
    status, out, err = ltcds(f"decode {flags}", days)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err


def test_a_period_is_refused_where_nothing_gives_the_date(ltcds):
    archive = write_bodies(Path("a.cbor"), season_bodies(1, [1], [1], symbols=1)[1:])
    status, _, err = ltcds("decode --since 2026-01-01", archive)
    assert status == 2 and "ties the motes' time to the calendar" in err
