import math
from itertools import groupby

import numpy as np
import pytest

from fleetsweep.solver.lns.bookings import (
    PlugPrices,
    book,
    book_pull_out,
    book_refill,
    lateness,
    longest_opening_s,
    longest_within_budget,
    no_bookings,
    packed_start_s,
    quietest_start_s,
    refill_due_s,
)
from fleetsweep.solver.model.kernel_data import fleet_data_of

DAY_S = 18000


@pytest.fixture
def empty_day(shuttle_problem, rates):
    def build(plugs, start_s=0):
        trips = [(start_s, start_s + 60, 1), (start_s + DAY_S - 60, start_s + DAY_S, 1)]
        return no_bookings(fleet_data_of(shuttle_problem(trips, plugs=plugs), rates))

    return build


def fill_at_random(bookings, rng, plugs):
    """Book sessions that fit. Returns them, and the plugs spare in each second of the day."""
    spare, sessions = np.full(DAY_S, plugs), []
    for _ in range(20 * plugs):
        start_s = int(rng.integers(DAY_S - 1500))
        end_s = start_s + int(rng.integers(1, 1500))
        minutes = slice(start_s // 60 * 60, math.ceil(end_s / 60) * 60)
        if spare[minutes].all():
            spare[minutes] -= 1
            sessions.append((float(start_s), float(end_s)))
            book(bookings, 0, *sessions[-1], 1)
    return sessions, spare


def longest_run(spare):
    return max((len(list(run)) for free, run in groupby((spare > 0).tolist()) if free), default=0)


def windows(rng):
    return np.sort([rng.choice(DAY_S, 2, replace=False) for _ in range(60)]).tolist()


@pytest.mark.parametrize("plugs", [0, 1, 2, 3])
def test_the_longest_opening_equals_a_scan_of_every_second(empty_day, plugs):
    rng, bookings = np.random.default_rng(plugs), empty_day(plugs)
    _, spare = fill_at_random(bookings, rng, plugs)
    for from_s, until_s in windows(rng):
        found_s = longest_opening_s(bookings, 0, float(from_s), float(until_s))
        assert found_s == longest_run(spare[from_s:until_s])


@pytest.mark.parametrize("plugs", [1, 2, 3])
def test_the_quietest_start_is_the_earliest_with_most_plugs_spare(empty_day, plugs):
    rng, bookings = np.random.default_rng(plugs), empty_day(plugs)
    _, spare = fill_at_random(bookings, rng, plugs)
    roomy = [(a, b, room_s) for a, b in windows(rng) if (room_s := longest_run(spare[a:b]))]
    assert roomy
    for from_s, until_s, room_s in roomy:
        length_s = int(rng.integers(1, room_s + 1))
        starts = [s for s in range(from_s, until_s - length_s + 1) if s == from_s or s % 60 == 0]
        fitting = [s for s in starts if spare[s : s + length_s].all()]
        expected = max(fitting, key=lambda s: spare[s : s + length_s : 60].sum())
        assert quietest_start_s(bookings, 0, float(from_s), float(until_s), float(length_s)) == expected


@pytest.mark.parametrize("day_starts_s", [0, -7200, 86400])
def test_a_session_holds_every_minute_that_it_touches(empty_day, day_starts_s):
    bookings, zero = empty_day(1, day_starts_s), float(day_starts_s)
    book(bookings, 0, zero + 119, zero + 181, 1)
    assert longest_opening_s(bookings, 0, zero, zero + 240) == 60
    assert longest_opening_s(bookings, 0, zero + 60, zero + 240) == 0
    assert longest_opening_s(bookings, 0, zero + 60, zero + 250) == 10


def test_giving_back_every_session_leaves_no_trace(empty_day):
    bookings = empty_day(2)
    sessions, _ = fill_at_random(bookings, np.random.default_rng(0), 2)
    assert bookings.full.any()
    for session in sessions:
        book(bookings, 0, *session, -1)
    np.testing.assert_equal(tuple(bookings), tuple(empty_day(2)))


@pytest.mark.parametrize(("per_s", "start_s"), [(1e-6, 7800), (-1e-6, 9000 - 590)])
def test_a_packed_session_touches_another_or_the_end_of_its_window(shuttle_problem, rates, per_s, start_s):
    bookings = no_bookings(
        fleet_data_of(shuttle_problem([(3600, 7200, 40), (14400, 18000, 40)]), rates), True
    )
    book(bookings, 0, 7300.0, 7800.0, 1)
    assert packed_start_s(bookings, 0, 7200.0, 9000.0, 590.0, per_s) == start_s


def test_a_session_keeps_to_what_is_left_of_two_meter_intervals(shuttle_problem, rates):
    # A peak of a third of the plug's power allows 300 s in each quarter of an hour.
    data = fleet_data_of(shuttle_problem([(3600, 7200, 40), (14400, 18000, 40)], plugs=2), rates)
    bookings = no_bookings(data, True, PlugPrices(np.zeros((1, 288)), peaks_kw=37.5 + 1e-6))
    book(bookings, 0, 7200.0, 7400.0, 1)
    assert longest_within_budget(bookings, 0, 7500.0, 8700.0) == (8000, 8400)


def test_a_bus_may_be_full_late_by_taking_a_later_pull_out(shuttle_problem, rates):
    data = fleet_data_of(shuttle_problem([(3600, 7200, 40), (14400, 18000, 40)], overnight=True), rates)
    bookings = no_bookings(data, swaps_blocks=True)
    for pull_out_s in (3000.0, 13800.0):
        book_pull_out(bookings, 0, pull_out_s, 1)
    assert refill_due_s(bookings, 0, 3000.0) == 86400 + 13800
    book_refill(bookings, 0, 86400 + 9000.0, 1)
    assert (refill_due_s(bookings, 0, 13800.0), lateness(bookings)) == (86400 + 3000, 0)
    book_refill(bookings, 0, 86400 + 3600.0, 1)
    assert lateness(bookings) == 10
