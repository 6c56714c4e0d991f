"""How many days like the planned one make a year, where `cost.days_per_year` is `auto`."""

from fleetsweep.config.axes import grid_points
from fleetsweep.config.checks import with_values
from fleetsweep.config.schema import Settings
from fleetsweep.config.schema.scenario import MOST_DAYS
from fleetsweep.errors import InputError
from fleetsweep.gtfs import ServiceDay

YEAR_COUNTS_AS = "A year counts as"
_NO_WEEKEND = 0.01


def needs_the_week(settings: Settings) -> bool:
    scenarios = (settings, *(point.settings for point in grid_points(settings)))
    return any(one.cost.days_per_year == "auto" for one in scenarios)


def days_per_year(day: ServiceDay) -> float:
    """365 / 7 x the week's revenue miles / the planned day's."""
    if not (own_miles := day.week_miles[day.date.weekday()]):
        raise InputError(
            "cost.days_per_year cannot be auto, since the day's trips have no length. Give a number."
        )
    return min(MOST_DAYS, round(365 / 7 * sum(day.week_miles) / own_miles, 1))


def year_note(day: ServiceDay) -> str:
    days = days_per_year(day)
    note = f"{YEAR_COUNTS_AS} {days:g} days like the planned one, from the revenue miles of its week."
    if days == MOST_DAYS:
        return f"{note} That is the most allowed: the week's mean day is busier than the planned one."
    if sum(day.week_miles[5:]) < _NO_WEEKEND * sum(day.week_miles):
        return f"{note} The feed has no weekend service: if the agency has, set cost.days_per_year."
    return note


def with_year_of(day: ServiceDay, settings: Settings) -> Settings:
    is_auto = settings.cost.days_per_year == "auto"
    return with_values(settings, {"cost.days_per_year": days_per_year(day)}) if is_auto else settings
