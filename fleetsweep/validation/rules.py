"""Holds a plan's tables to the rules of `docs/model.md`."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fleetsweep.config.schema import STANDARD, Settings
from fleetsweep.tables.schema import AT_SITE, BUS_TYPES, DRIVING
from fleetsweep.validation.buses import batteries_of, class_of_trips, route_factors_of
from fleetsweep.validation.charging import SLACK_KWH, charging_faults
from fleetsweep.validation.replay import Places, Replay

_SLACK_MILES = 1e-6
_SLACK_SHARE = 1e-9

_LETTERS = {
    "pull_out": "O",
    "revenue_trip": "T",
    "deadhead_to_trip": "D",
    "layover_at_trip": "L",
    "deadhead_to_station": "S",
    "layover_at_station": "Y",
    "waiting": "W",
    "charging": "C",
    "deadhead_from_station": "F",
    "pull_in": "I",
}
# Between two trips: a direct link, or one visit with at most one session.
_DAY = re.compile(r"OT(?:(?:D?L?|S(?:Y?W?C)?Y?F)T)*I")
_ON_VISIT = ("deadhead_to_station", *AT_SITE, "deadhead_from_station")


def broken_rules(
    activities: pd.DataFrame,
    trips: pd.DataFrame,
    sites: pd.DataFrame,
    settings: Settings,
    overnight: pd.DataFrame | None = None,
    deadheads: pd.DataFrame | None = None,
) -> list[str]:
    """A sentence for each rule that one scenario's plan breaks; empty for a valid plan.

    `overnight` sessions are checked if there are any, whether or not the settings demand them. `deadheads`
    is the user's table: `miles` and `seconds`, by pair of ids.
    """
    # The other checks can only read a table that passes these.
    if faults := [
        *_check_cover(activities, trips),
        *_check_names(activities, sites, settings),
        *_check_days(activities),
    ]:
        return faults
    replay = Replay(activities, trips, sites, settings, deadheads)
    checks = (
        _check_clock,
        _check_movement,
        _check_links,
        _check_through_trips,
        _check_visits,
        _check_battery,
    )
    return [
        *(fault for check in checks for fault in check(replay)),
        *charging_faults(activities, overnight, sites, settings),
        *_check_share(activities, settings),
    ]


def _check_cover(activities: pd.DataFrame, trips: pd.DataFrame) -> Iterator[str]:
    run = pd.Index(activities["trip_id"][activities["activity"] == "revenue_trip"], dtype=object)
    timetabled = pd.Index(trips["trip_id"], dtype=object)
    for ids, fault in (
        (timetabled[~timetabled.isin(run)], "is not run"),
        (run[run.duplicated()], "is run more than once"),
        (run[~run.isin(timetabled)], "is not in the timetable"),
    ):
        if len(ids):
            yield f"trip {ids[0]} {fault}"


def _check_names(activities: pd.DataFrame, sites: pd.DataFrame, settings: Settings) -> Iterator[str]:
    for names, known in (
        (activities["activity"], list(_LETTERS)),
        (activities["bus_type"], BUS_TYPES),
        (activities["bus_class"], settings.fleet.class_names),
        (activities["vehicle_type"], settings.fleet.type_names),
        (activities["garage"], sites["site"][sites["kind"] == "garage"]),
        (activities["site"][activities["activity"].isin(_ON_VISIT)], sites["site"]),
    ):
        if len(unknown := names[~names.isin(known)]):
            yield f"unknown {names.name} {unknown.iloc[0]}"
    for bus in settings.types_of(STANDARD).values():
        if (activities["bus_type"][activities["vehicle_type"] == bus.name] != bus.bus_type).any():
            yield f"a bus of the type {bus.name} does not have the bus_type {bus.bus_type}"


def _check_days(activities: pd.DataFrame) -> Iterator[str]:
    buses = activities[["vehicle_id", "garage", "bus_class", "vehicle_type"]].drop_duplicates()["vehicle_id"]
    if len(changed := buses[buses.duplicated()]):
        yield f"bus {changed.iloc[0]} changes its garage, class or type"
    bus, names = pd.factorize(activities["vehicle_id"])
    if (np.diff(bus) < 0).any():
        yield "the rows of a bus are not together"
        return
    letters = "".join(_LETTERS.get(name, "?") for name in activities["activity"].tolist())
    bounds = np.searchsorted(bus, np.arange(len(names) + 1))
    for name, first, last in zip(names, bounds[:-1], bounds[1:], strict=True):
        if not _DAY.fullmatch(letters[first:last]):
            yield f"bus {name}: its activities are not in a possible order"
            return


def _check_clock(replay: Replay) -> Iterator[str]:
    yield from replay.faults(replay.seconds < 0, "is late for its next activity")
    jumps = ~replay.begins_day & (replay.start_s != np.roll(replay.end_s, 1))
    yield from replay.faults(jumps, "activities leave a hole or overlap")
    trip = replay.trip
    differs = (replay.start_s != trip["start_s"].to_numpy()) | (replay.end_s != trip["end_s"].to_numpy())
    differs |= ~(np.abs(replay.miles - trip["miles"].to_numpy()) <= _SLACK_MILES)
    yield from replay.faults(replay.is_trip & differs, "a trip differs from the timetable")
    foreign = trip["garage"].fillna("").to_numpy() != replay.rows["garage"].to_numpy()
    yield from replay.faults(replay.is_trip & foreign, "runs another garage's trip")
    classes = class_of_trips(replay.timetable, replay.settings.fleet).reindex(replay.rows["trip_id"])
    foreign = classes.fillna("").to_numpy() != replay.rows["bus_class"].to_numpy()
    yield from replay.faults(replay.is_trip & foreign, "runs another class's trip")


def _check_movement(replay: Replay) -> Iterator[str]:
    miles, seconds = replay.deadhead(replay.origin, replay.destination)
    wrong_miles = ~replay.is_trip & ~(np.abs(replay.miles - miles) <= _SLACK_MILES)
    yield from replay.faults(wrong_miles, "the miles do not match the places")
    wrong_time = replay.doing(*DRIVING) & ~replay.is_trip & (replay.seconds != seconds)
    yield from replay.faults(wrong_time, "a deadhead takes the wrong time")
    last_place = Places._make(np.roll(np.asarray(column), 1) for column in replay.destination)
    skipped = np.maximum(*replay.deadhead(last_place, replay.origin)) > 0
    skipped &= ~np.roll(replay.runs_through, 1)
    yield from replay.faults(~replay.begins_day & skipped, "changes place without driving")


def _check_links(replay: Replay) -> Iterator[str]:
    schedule = replay.settings.schedule
    idle_s = replay.over_link(replay.seconds * ~replay.doing(*DRIVING))
    has_next = replay.is_trip & (replay.over_link(replay.doing("pull_in")) == 0)
    too_short = has_next & ~replay.runs_through & (idle_s < replay.recovery_s())
    yield from replay.faults(too_short, "the layover after this trip is too short")
    too_long = replay.doing("layover_at_trip") & ~replay.runs_through
    too_long &= replay.seconds > schedule.max_layover_s
    yield from replay.faults(too_long, "a layover is too long")
    too_far = replay.doing("deadhead_to_trip") & (replay.seconds > schedule.max_deadhead_s)
    yield from replay.faults(too_far, "a deadhead is too long")


def _check_through_trips(replay: Replay) -> Iterator[str]:
    next_trip = replay.rows["trip_id"].where(replay.is_trip).shift(-1).bfill().fillna("").to_numpy(object)
    leaves_the_stop = replay.over_link(~replay.doing("revenue_trip", "layover_at_trip")) > 0
    broken = (replay.continues_as != "") & ((next_trip != replay.continues_as) | leaves_the_stop)
    yield from replay.faults(broken, "does not go straight on with this trip's through trip")


def _check_visits(replay: Replay) -> Iterator[str]:
    arrives, charges = replay.doing("deadhead_to_station"), replay.doing("charging")
    site = replay.rows["site"].fillna("").to_numpy()
    moves = replay.doing(*_ON_VISIT) & ~arrives & (site != np.roll(site, 1))
    yield from replay.faults(moves, "changes site during a visit")
    at_garage = replay.site["kind"].isin(["garage"]).to_numpy()
    foreign = arrives & at_garage & (site != replay.rows["garage"].to_numpy())
    yield from replay.faults(foreign, "visits another garage")
    idles = arrives & ~at_garage & (replay.over_link(charges) == 0)
    yield from replay.faults(idles, "visits a terminal site without charging")
    since_arrival_s = replay.start_s - replay.over_link(replay.end_s * arrives)
    early = charges & (since_arrival_s < replay.settings.chargers.connect_s)
    yield from replay.faults(early, "charges before it can be connected")


def _check_battery(replay: Replay) -> Iterator[str]:
    fleet, rows = replay.settings.fleet, replay.rows
    bus = batteries_of(rows, replay.settings)
    has_battery, charges = bus["full_kwh"].notna().to_numpy(), replay.doing("charging")
    yield from replay.faults(charges & ~has_battery, "a bus without a battery charges")
    has_level = rows["battery_kwh"].notna().to_numpy()
    yield from replay.faults(has_level & ~has_battery, "a bus without a battery has a state of charge")
    charged_kwh = rows["kwh_charged"].to_numpy()
    most_kwh = np.where(charges, rows["power_kw"].to_numpy() * replay.seconds / 3600, 0.0)
    within = (charged_kwh >= 0) & (charged_kwh <= most_kwh + SLACK_KWH)
    yield from replay.faults(~within, "takes energy that its plug cannot give")
    too_fast = charged_kwh > (bus["planned_kw"] * replay.seconds / 3600).to_numpy() + SLACK_KWH
    yield from replay.faults(too_fast, "charges faster than its max_charge_kw or the fast_margin allows")
    used_kwh = bus["kwh_per_mile"] * replay.miles + bus["kwh_per_hour"] * replay.seconds / 3600
    in_garage = replay.doing(*AT_SITE) & replay.site["kind"].isin(["garage"]).to_numpy()
    used_kwh = used_kwh * replay.doing(*DRIVING) + bus["standing_kw"] * replay.seconds / 3600 * ~in_garage
    used_kwh *= route_factors_of(rows, replay.timetable, fleet) * (1 + fleet.design_day.energy_margin)
    change_kwh = charged_kwh - used_kwh
    empty_kwh, full_kwh = bus["empty_kwh"].to_numpy(), bus["full_kwh"].to_numpy()
    level_kwh = full_kwh + change_kwh.groupby(replay.bus).cumsum().to_numpy()
    low = has_battery & (level_kwh < empty_kwh - SLACK_KWH)
    yield from replay.faults(low, "the battery is below soc_min")
    yield from replay.faults(has_battery & (level_kwh > full_kwh + SLACK_KWH), "the battery is above soc_max")
    misstated = has_battery & ~(np.abs(level_kwh - rows["battery_kwh"].to_numpy()) <= SLACK_KWH)
    yield from replay.faults(misstated, "battery_kwh differs from the replay")


def _check_share(activities: pd.DataFrame, settings: Settings) -> Iterator[str]:
    low, high = settings.fleet.min_electric_share, settings.fleet.max_electric_share
    share = (activities.drop_duplicates("vehicle_id")["bus_type"] == "electric").mean()
    if not low - _SLACK_SHARE <= share <= high + _SLACK_SHARE:
        yield f"the electric share of {share:.3f} is outside [{low:g}, {high:g}]"
