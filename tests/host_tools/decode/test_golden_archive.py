"""An archive of format 2 reads as what its motes sensed, in every later release."""

import csv
import io
import json
from datetime import datetime

from ltcds_host import api
from ltcds_host.decode.index import Index
from tests.support.golden import GOLDEN

ARCHIVE = GOLDEN / "archive-v2.cbor"


def test_every_value_comes_back_digit_for_digit():
    text = io.StringIO()
    api.decode(ARCHIVE).write(text)
    found, sensed = text.getvalue(), ARCHIVE.with_suffix(".csv").read_text()
    assert [row[1:] for row in csv.reader(found.splitlines())] == [
        row[1:] for row in csv.reader(sensed.splitlines())
    ]


def test_every_time_is_the_true_one_within_its_stated_error():
    sensed = csv.DictReader(ARCHIVE.with_suffix(".csv").read_text().splitlines())
    for row, truth in zip(api.decode(ARCHIVE), sensed, strict=True):
        off = row["time"] - datetime.fromisoformat(truth["time"])
        assert abs(off.total_seconds()) <= row["time_error_s"]


def test_its_losses_names_and_corrections_are_read():
    decoding = api.decode(ARCHIVE)
    assert [(loss.cause, loss.detail, loss.samples) for loss in decoding.losses] == [
        ("sensor_error", "OSError", 4),
        ("power", "", 4),
    ]
    assert decoding.names == {decoding.losses[0].source: "north hedge"}
    assert [correction.shift_ms for correction in Index.of([ARCHIVE]).corrections] == [0]


def test_its_equations_are_the_same(ltcds):
    lines = ltcds("inspect --json", ARCHIVE)[1].splitlines(keepends=True)
    fifth = "".join(line for line in lines if json.loads(line)["epoch"] == 5)
    assert fifth == ARCHIVE.with_suffix(".inspect").read_text()
