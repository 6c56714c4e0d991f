"""Made-up feeds on the equator, and their answers without Ray. A place is (miles east, miles north)."""

import itertools
import math
from dataclasses import dataclass

import pandas as pd
import pytest

from fleetsweep import load_settings
from fleetsweep.evaluation.review import review
from fleetsweep.gtfs import read_day
from fleetsweep.inputs.agency import read_agency
from fleetsweep.inputs.sweep import build_sweep
from fleetsweep.pipeline.evaluate import results_of
from fleetsweep.pipeline.explain import explained
from fleetsweep.pipeline.prepare import cases_and_options
from fleetsweep.pipeline.survey import with_todays_blocks
from fleetsweep.pipeline.transition import transition_results
from fleetsweep.solver.runner import run_in_turn
from fleetsweep.solver.solve import dispatch

WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


def lat_lon(east, north=0):
    return math.degrees(north / 3958.7613), 30 + math.degrees(east / 3958.7613)


def seconds(clock):
    return sum(int(part) * unit for part, unit in zip(clock.split(":"), (3600, 60, 1), strict=False))


def clock(time_s):
    return f"{time_s // 3600}:{time_s // 60 % 60:02}:{time_s % 60:02}"


def finish(stage, tasks):
    return ((k, *done) for k, done in enumerate(run_in_turn(stage, tasks)))


@dataclass
class Answer:
    sweep: object
    diesel: object
    mixed: object

    @property
    def trips(self):
        return self.sweep.inputs.network.trips

    @property
    def notes(self):
        return "\n".join(self.sweep.provenance.notes)

    @property
    def buses(self):
        """Of the all-diesel plan, which must be proven optimal."""
        assert self.diesel.lower_bound == pytest.approx(self.diesel.totals.total_cost)
        return self.diesel.totals.diesel_buses


class Feed:
    """Stops W, M and E lie 0, 4 and 8 miles along a straight road. Service `all` runs daily in March 2026."""

    def __init__(self, folder):
        self.folder, self.rows, self.shapes = folder, {}, {}
        self.places = {"W": (0, 0), "M": (4, 0), "E": (8, 0)}
        self.service("all")

    def add(self, table, **row):
        self.rows.setdefault(table, []).append(row)

    def service(self, name, days="1111111", first=20260301, last=20260331):
        flags = dict(zip(WEEKDAYS, days, strict=True))
        self.add("calendar", service_id=name, start_date=first, end_date=last, **flags)

    def trip(self, name, start, end, stops="WME", route="r", service="all", shape=None, block="", **at_stops):
        """Unless a shape is named, it is the line through the stops where they now are."""
        if shape is None:
            self.shapes.setdefault(shape := stops, [self.places[stop] for stop in stops])
        self.add("trips", trip_id=name, route_id=route, service_id=service, shape_id=shape, block_id=block)
        for k, stop in enumerate(stops):
            time = clock(seconds(start) + (seconds(end) - seconds(start)) * k // (len(stops) - 1))
            times = {"arrival_time": time, "departure_time": time}
            self.add("stop_times", trip_id=name, stop_id=stop, stop_sequence=k, **times, **at_stops)

    def bus(self, name, start, trips, **options):
        """Half-hour trips to and fro, with no pause."""
        for k, stops in zip(range(trips), itertools.cycle(["WME", "EMW"])):
            start_s = seconds(start) + 1800 * k
            self.trip(f"{name}{k}", clock(start_s), clock(start_s + 1800), stops, **options)

    def link(self, before, after, kind=4):
        self.add("transfers", from_trip_id=before, to_trip_id=after, transfer_type=kind)

    def write(self):
        routes = sorted({trip["route_id"] for trip in self.rows["trips"]})
        tables = {name: pd.DataFrame(rows, dtype=object) for name, rows in self.rows.items()}
        tables.setdefault("routes", pd.DataFrame({"route_id": routes, "route_type": 3}))
        stops = [(stop, *lat_lon(*place)) for stop, place in self.places.items()]
        tables["stops"] = pd.DataFrame(stops, columns=["stop_id", "stop_lat", "stop_lon"])
        points = [(name, k, *lat_lon(*at)) for name, line in self.shapes.items() for k, at in enumerate(line)]
        columns = ["shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon"]
        for name, table in (tables | {"shapes": pd.DataFrame(points, columns=columns)}).items():
            table.to_csv(self.folder / f"{name}.txt", index=False)
        return self.folder

    def day(self, *arguments):
        return read_day(self.write(), *arguments)

    def sweep(self, *overrides, garage=(0, 0)):
        lat, lon = lat_lon(*garage)
        settings = load_settings(
            [
                *("agency=custom", f"agency.feed={self.write()}", "fleet.min_electric_share=0"),
                f"agency.garages=[{{name:main,lat:{lat:.12f},lon:{lon},chargers:2}}]",
                *("solver.pricing_rounds=1", "solver.pricing_sweeps=8", *overrides),
            ]
        )
        return build_sweep(read_agency(settings))

    def results(self, *overrides):
        """As a run returns them."""

        sweep = self.sweep(*overrides)
        if sweep.is_transition:
            return with_todays_blocks(transition_results(sweep, run_in_turn, finish, "unused"), sweep)
        outcomes = dispatch(*cases_and_options([sweep]), run_in_turn)
        results = explained(results_of(sweep, outcomes, finish, "unused"), sweep, run_in_turn, finish)
        return with_todays_blocks(results, sweep)

    def solve(self, *overrides, garage=(0, 0)):
        sweep = self.sweep(*overrides, garage=garage)
        outcomes = dispatch(*cases_and_options([sweep]), run_in_turn)
        reviews = [
            review(outcome, sweep.builder.layouts(one.settings), sweep.inputs.network.trips, one.settings)
            for one, outcome in zip(sweep.scenarios, outcomes, strict=True)
        ]
        assert [one.reason for one in reviews] == ["", ""]
        return Answer(sweep, *reviews)


@pytest.fixture
def feed(tmp_path):
    return Feed(tmp_path)


@pytest.fixture(scope="session")
def round_terms():
    """A transition of three years, in which nothing charges by day and a plug refills any two buses.

    A mile costs $2 by diesel and $1 on electricity, and a year has 1,000 such miles for each of the day's.
    A bus and a plug last two years. An electric bus has a range of 40 miles.
    """
    return (
        "transition={first_year:2027,last_year:2029}",
        "profile=study",
        "cost={discount_rate:0,lifetime_years:2,days_per_year:100,diesel_per_gallon:20,electricity_per_kwh:10}",
        "fleet.diesel={price:50000,mpg:1,maintenance_per_mile:0}",
        "fleet.electric={price:90000,battery_kwh:40,soc_min:0,soc_max:1,kwh_per_mile:1,maintenance_per_mile:0}",
        "chargers={size:true,plug_price:10000,efficiency:1,connect_minutes:420,max_buses_per_plug:2}",
        "agency.garages.0.chargers=0",
    )
