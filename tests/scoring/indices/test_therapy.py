from dataclasses import replace
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scoring.indices.follow_up import Concern, Thresholds, concerns
from scoring.indices.therapy import Outcome, Rule, changes_of_settings, join_machines, overview
from scoring.model.therapy import Day, Source, fuller

FIRST = date(2025, 1, 1)


def days_of(hours, after=0, **figures):
    """None is a day that is not known."""
    return [
        Day(date=FIRST + timedelta(after + n), usage_hours=value, **(figures if value else {}))
        for n, value in enumerate(hours)
        if value is not None
    ]


@pytest.mark.parametrize(
    ("hours", "outcome"),
    [
        ([4] * 21 + [0] * 69, Outcome.MET),
        ([4] * 20 + [3.9833] * 70, Outcome.NOT_MET),
        ([1] * 69 + [4] * 21, Outcome.MET),
        ([1] * 70 + [8] * 60, Outcome.NOT_MET),
        ([0] * 50 + [1] * 69 + [4] * 21, Outcome.MET),
        ([8, 8, 0] * 30, Outcome.NOT_MET),
        ([8] * 20, Outcome.OPEN),
        ([1] * 69, Outcome.OPEN),
        ([1] * 70, Outcome.NOT_MET),
        ([1] + [None] * 40 + [1] * 60, Outcome.OPEN),
    ],
)
def test_adherence_is_21_of_30_days_in_a_row_within_the_first_90(hours, outcome):
    assert overview(days_of(hours)).adherence.outcome is outcome


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.sampled_from([None, 0, 2, 4, 7]), min_size=25, max_size=130))
def test_the_best_30_days_are_the_best_of_every_window(rest):
    hours = [5, *rest]
    counts = [sum((value or 0) >= 4 for value in hours[n : n + 30]) for n in range(len(hours))]
    found = overview(days_of(hours))
    assert found.adherence.best.enough_days == max(counts[:61])
    assert found.best.enough_days == max(counts)


def test_a_clinics_own_rule_and_start():
    days = days_of([3] * 15 + [0] * 75)
    assert overview(days, Rule(hours=3, percent_of_days=50)).adherence.outcome is Outcome.MET
    assert overview(days, start=FIRST - timedelta(90)).adherence.outcome is Outcome.OPEN


def test_an_unused_day_is_0_hours_and_an_unknown_one_is_left_out():
    taken_out = Day(date=FIRST + timedelta(4), usage_hours=0, unfinished=True)
    recent = overview([*days_of([6, 0, None, 6]), taken_out]).recent
    assert (recent.days, recent.known_days, recent.mean_hours) == (4, 3, 4)


def test_the_machines_ahi_is_weighed_by_hours_and_never_made_up():
    recent = overview(days_of([9], ahi=1) + days_of([1], 1, ahi=21) + days_of([8], 2)).recent
    assert (recent.ahi, recent.central_index) == (3, None)


def test_a_change_of_settings_is_seen_across_unused_days():
    before = days_of([5, 5, 0], mode="CPAP", settings={"pressure": 8})
    after = days_of([5, 5], 3, mode="CPAP", settings={"pressure": 9})
    assert [change.date for change in changes_of_settings(before + after)] == [after[0].date]


def test_two_machines_add_up_but_no_minute_counts_twice():
    home = days_of([5], sessions=((600, 900),), ahi=1)
    away = days_of([2], sessions=((840, 960),), ahi=9)
    (day,) = join_machines(home + away + days_of([0]))
    assert (day.usage_hours, day.ahi) == (6, 1)


def test_an_older_card_undoes_no_newer_one():
    (whole,), (begun,), (unused,) = days_of([7]), days_of([2]), days_of([0])
    derived = replace(whole, usage_hours=7.1, source=Source.SESSIONS)
    for lesser, better in ((begun, whole), (derived, whole), (unused, derived)):
        assert fuller(lesser, better) is fuller(better, lesser) is better


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (days_of([6] * 21 + [0] * 9, ahi=4.9, leak_95=24), []),
        (days_of([6] * 20 + [0] * 10), [Concern.LITTLE_USE]),
        (days_of([6] * 30, ahi=5, leak_95=25), [Concern.HIGH_AHI, Concern.HIGH_LEAK]),
        (days_of([0.1] * 30, ahi=40), [Concern.LITTLE_USE]),
        (days_of([6] * 30, central_index=5), [Concern.CENTRAL]),
        (days_of([6] * 30, central_index=3), []),
        (
            days_of([6] * 30, central_index=1) + days_of([6] * 30, 30, central_index=3),
            [Concern.CENTRAL],
        ),
    ],
)
def test_concerns(days, expected):
    found = overview(days)
    assert concerns(found.recent, found.earlier, Thresholds()) == expected


@pytest.mark.parametrize(
    ("figures", "card_days", "is_known"),
    [
        ({}, 311, True),
        ({}, 365, False),
        ({"source": Source.SESSIONS}, 30, False),
        ({"meter_hours": 8}, 365, True),
        ({"meter_hours": 900}, 30, False),
    ],
)
@pytest.mark.parametrize(("hours", "outcome"), [(8, Outcome.MET), (1, Outcome.NOT_MET)])
def test_adherence_is_not_decided_without_a_known_start(
    figures, card_days, is_known, hours, outcome
):
    days = days_of([hours] * 90, **figures)
    assert overview(days, card_days=card_days).adherence.outcome is (
        outcome if is_known else Outcome.OPEN
    )
    assert overview(days, start=FIRST, card_days=card_days).adherence.outcome is outcome


@settings(derandomize=True)
@given(st.lists(st.tuples(*[st.integers(1, 9)] * 4, st.booleans()), min_size=1, max_size=30))
def test_a_periods_parts_add_up(rows):
    days = []
    for n, (hours, central, other, hypopneas, is_told) in enumerate(rows):
        kinds = {"central_index": central, "obstructive_index": other, "unclassified_index": 0}
        totals = {"apnea_index": central + other, "hypopnea_index": hypopneas}
        days += days_of([hours], n, ahi=sum(totals.values()), **totals, **kinds if is_told else {})
    found = overview(days).recent
    parts = (found.central_index, found.obstructive_index, found.unclassified_index)
    assert sum(part or 0 for part in parts) + found.hypopnea_index == pytest.approx(found.ahi)
    assert (found.central_index is None) == (not any(row[-1] for row in rows))
