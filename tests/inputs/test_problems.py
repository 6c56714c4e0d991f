import pytest

from fleetsweep.config.checks import with_values
from fleetsweep.inputs.problems import ProblemBuilder

TRIPS = [("1", "a", 2.01, 12), ("2", "a", 12.1, 0.13)]


def layout_of(town, changes=None, **garage):
    network, settings = town(TRIPS, {"main": {"mile": 0, **garage}, "idle": {"mile": 45}}, changes)
    (layout,) = ProblemBuilder(network).layouts(settings)
    return layout


def test_deadheads_take_a_detour_and_whole_seconds(town):
    problem = layout_of(town, {"fleet.electric.kwh_per_hour": 36}).problem
    pull_out = problem.garage_places[0], problem.trips.origin[0]
    # 2.01 x 1.3 = 2.613 miles, which take 470.34 s at 20 mph.
    assert problem.deadheads.miles[pull_out] == pytest.approx(2.613)
    assert problem.deadheads.seconds[pull_out] == 471
    assert problem.deadheads.kwh[pull_out] == pytest.approx(6.16668 + 4.71)


def test_points_under_an_eighth_of_a_mile_apart_are_one_place(town):
    problem = layout_of(town).problem
    trips, seconds = problem.trips, problem.deadheads.seconds
    assert seconds[trips.destination[0], trips.origin[1]] == 0
    assert seconds[trips.destination[1], problem.garage_places[0]] == 31  # 0.169 miles, 30.42 s


def test_a_trip_uses_energy_by_mile_and_by_hour(town):
    trips = layout_of(town, {"fleet.electric.kwh_per_hour": 10}).problem.trips
    assert trips.kwh[0] == pytest.approx(23.5764 + 5)


def test_limits_are_rounded_inwards_to_seconds(town):
    changes = {"schedule.min_layover_minutes": 0.01, "schedule.max_layover_minutes": 1.01}
    problem = layout_of(town, changes).problem
    rules = problem.rules
    assert (*set(problem.layover_s), rules.max_layover_s) == (1, 60)
    assert (rules.connect_s, rules.max_deadhead_s, rules.usable_kwh) == (180, 1800, pytest.approx(352))


def test_a_garage_without_plugs_is_a_site_but_not_a_charger(town):
    layout = layout_of(town, chargers=0)
    assert [(site.site, site.plugs) for site in layout.sites] == [("main", 0)]
    assert layout.problem.chargers == ()


@pytest.mark.parametrize(
    ("key", "value", "shared"),
    [
        ("fleet.electric.price", 700_000, True),
        ("cost.operator_per_hour", 40, True),
        ("fleet.max_electric_share", 0.5, True),
        ("fleet.electric.battery_kwh", 600, False),
        ("fleet.electric.kwh_per_mile", 3, False),
        ("chargers.power_kw", 450, False),
        ("schedule.deadhead_mph", 15, False),
    ],
)
def test_scenarios_share_a_problem_unless_their_rules_differ(town, key, value, shared):
    network, settings = town(TRIPS, {"main": {"mile": 0}})
    builder = ProblemBuilder(network)
    other = with_values(settings, {key: value})
    assert (builder.case(settings).problems[0] is builder.case(other).problems[0]) == shared
