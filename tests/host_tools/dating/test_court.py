"""Visits and chips that disagree: who is outvoted, and what is marked."""

from dataclasses import replace

import pytest

from ltcds_host.archive.corrections import Correction
from ltcds_host.dating.court import disputes
from ltcds_host.dating.timeline import Timeline
from tests.support.story import (
    DAY,
    HOUR,
    MAIN,
    NETWORK,
    START,
    STEERED,
    YEAR,
    Era,
    Story,
    chip,
    season,
)


@pytest.mark.parametrize("wrong_ms", [YEAR, -YEAR, 2 * HOUR, -HOUR])
@pytest.mark.parametrize("wrong", range(3))
def test_two_visits_outvote_a_third(wrong, wrong_ms):
    story = season(days=2)
    for visit in range(3):
        story.visit((0, 1), MAIN, visit * DAY, wrong_ms * (visit == wrong))
    assert not story.date().marked
    assert story.messages.startswith(f"visit {wrong + 1} (") and "outvoted" in story.messages
    assert ("ahead of" if wrong_ms > 0 else "behind") in story.messages
    assert disputes(NETWORK, story.evidence.statuses) == [story.messages]


def test_two_visits_at_odds_mark_the_times_until_the_user_settles_it():
    story = season(days=1)
    story.visit((0, 1), MAIN, 0)
    story.visit((0, 1), MAIN, DAY, YEAR)
    assert not story.date().errors and "no majority" in story.messages
    stamps = tuple(status.utc_ms for status in story.evidence.statuses[2:])
    story.evidence.add(Correction(1, None, stamps))
    assert not story.date().marked and max(story.errors) > 100_000
    story.evidence.add(Correction(2, -YEAR, stamps))
    assert not story.date().marked and max(story.errors) < 7000 and not story.messages


def test_one_laptop_has_one_vote_however_often_it_asks():
    story = season(days=1)
    story.visit((0, 1), MAIN, 0)
    for run in range(4):
        story.visit((0, 1), MAIN, DAY + run * 300_000, YEAR, visit=run)
    assert not story.date().errors


@pytest.mark.parametrize("step_ms", [HOUR, -HOUR, -YEAR, 90_000])
def test_a_step_in_mid_visit_is_seen_at_once_and_settled_by_a_chip(step_ms):
    for chips in ({}, {0: chip()}):
        story = season(STEERED, 1, chips=chips)
        story.visit((0, 1, 2), STEERED, DAY, visit=5)
        assert disputes(NETWORK, story.evidence.statuses) == []
        story.visit((3,), STEERED, DAY + 20_000, step_ms, visit=5)
        assert "stepped in mid-visit" in disputes(NETWORK, story.evidence.statuses)[0]
        assert len(story.date().errors) == 72 * bool(chips)


def test_a_small_disagreement_widens_the_error_and_marks_nothing():
    story = season(STEERED, 1, chips={0: chip()})
    story.visit((1,), STEERED, DAY - HOUR // 2, 30_000)
    assert not story.date().marked and "allow for both" in story.messages
    assert min(story.bounds) > 30_000


def test_visits_in_the_wrong_order_are_at_odds_across_a_blackout():
    story, after = Story(), Era(3, 0, -7 * HOUR)
    story.visit((0, 1), MAIN, 3 * HOUR, boots=1, newest_epoch=3)
    story.visit((0, 1), after, 20 * HOUR, boots=2, newest_epoch=12)
    statuses = story.evidence.statuses
    assert disputes(NETWORK, statuses) == []
    statuses[2:] = [replace(status, utc_ms=status.utc_ms - YEAR) for status in statuses[2:]]
    assert "cannot all be right" in disputes(NETWORK, statuses)[0]


@pytest.mark.parametrize(
    "faulty",
    [
        chip(wrong_ms=12 * HOUR),
        chip(wrong_ms=-600_000, since=DAY),
        chip(900),
        lambda t: min(t, DAY),
    ],
    ids=["set wrong", "stepped", "fast", "frozen"],
)
def test_a_faulty_chip_is_outvoted_or_set_aside_and_named(faulty):
    story = season(STEERED, chips={0: chip(), 1: faulty})
    story.visit((2,), STEERED, 4 * DAY)
    assert not story.date().marked and max(story.errors) <= 1000
    assert "mote 1" in story.messages
    assert all(
        line.startswith(("the calendar of mote 1", "mote 1")) for line in story.messages.split("\n")
    )


def test_no_number_of_visits_outvotes_two_chips():
    story = season(STEERED, 1, chips=dict.fromkeys((0, 1), chip()))
    for visit in range(4):
        story.visit((1, 2), STEERED, visit * 6 * HOUR, YEAR)
    assert not story.date().errors and "no majority" in story.messages


def test_two_chips_outvote_a_laptop_unless_the_user_vouches_for_it():
    story = season(STEERED, 1, chips=dict.fromkeys((0, 1), chip(wrong_ms=HOUR)))
    story.visit((2,), STEERED, DAY)
    assert Timeline(NETWORK, story.evidence).messages()[0].startswith("visit 1 (")
    story.evidence.add(Correction(1, 0, (START + DAY,)))
    assert not story.date().marked and story.messages.count("outvoted") == 2
