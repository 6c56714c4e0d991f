"""Shows what was understood of a feed and its settings, without solving."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from fleetsweep.cli.agency_template import how_to_run, template_path, write_agency_template
from fleetsweep.cli.console import plain_console, printable
from fleetsweep.config.schema import Garage, Settings
from fleetsweep.errors import InputError
from fleetsweep.gtfs.values import short_clock
from fleetsweep.inputs.agency import AgencyInputs, read_agency
from fleetsweep.inputs.plugs import allocate_plugs
from fleetsweep.inputs.roster import read_roster
from fleetsweep.inputs.sweep import build_sweep
from fleetsweep.report.basis import REPLACE_FIRST, planning_assumptions
from fleetsweep.report.decision import is_a_purchase
from fleetsweep.util.intervals import most_at_once
from fleetsweep.util.progress import OnProgress
from fleetsweep.util.redact import redact
from fleetsweep.util.wording import counted

_STUDY_REMARK = (
    "These are the study's rules: no spares, recovery time, winter, operators or price of plugs. "
    "Add profile=planning for a fleet to buy from."
)


def check_inputs(settings: Settings, template: str | Path | None, on_progress: OnProgress) -> None:
    """Print what was read of each agency, as far as possible. Raises the `InputError` that a run would."""
    if template is not None and settings.members:
        raise InputError("An agency file is for one agency. Replace sweep.agencies with agency=NAME.")
    path, console, faults = None if template is None else template_path(template), plain_console(), []
    for member in settings.members or [settings]:
        try:
            inputs = read_agency(member, on_progress)
            _print_inputs(inputs, console)
            _print_profile(inputs, console)
            if path is not None:  # Before any refusal, since this file is where it would be mended.
                write_agency_template(inputs, path)
            try:
                _print_roster(member, console)
                _print_notes(build_sweep(inputs).notes, console)
            finally:
                if path is not None:
                    _say(console, f"\nWrote {path}. Edit it, and then run: {how_to_run(path, member)}")
        except InputError as error:
            faults.append(f"{member.agency.name}: {error}" if settings.members else str(error))
    if faults:
        raise InputError("\n".join(faults))


def _print_notes(notes: Sequence[str], console: Console) -> None:
    if notes:
        _say(console, "\nNotes on these settings:")
    for note in notes:
        _say(console, f"- {note}")


def _print_inputs(inputs: AgencyInputs, console: Console) -> None:
    agency, day, trips = inputs.settings.agency, inputs.day, inputs.network.trips
    peak = most_at_once(trips["start_s"], trips["end_s"])
    first, last = (short_clock(time_s) for time_s in (trips["start_s"].min(), trips["end_s"].max()))
    units = inputs.settings.units
    distance = f"{trips['miles'].sum() * units.per_mile:,.0f} {units.distance_unit}"
    lines = (
        f"\n{agency.name}: {redact(agency.feed)}",
        f"Date: {day.date:%A} {day.date}, {day.date_reason}.",
        f"Service: {counted(len(trips), 'trip')} on {counted(trips['route_id'].nunique(), 'route')}; "
        f"{_hours(trips):,.1f} hours and {distance}, from {first} to {last}.",
        f"Peak: {counted(peak, 'trip')} under way at once, so no fleet can be smaller.\n",
    )
    for line in lines:
        _say(console, line)
    console.print(_garage_table(inputs))
    if any(_is_estimated(garage, inputs) for garage in inputs.network.garages):
        _say(console, "* An estimate. Give a garage's real number of plugs as its `chargers`.")
    _say(
        console,
        "\nDropped, guessed or odd:" if inputs.notes else "\nNothing was dropped or guessed in the feed.",
    )
    for note in inputs.notes:
        _say(console, f"- {note}")


def _print_profile(inputs: AgencyInputs, console: Console) -> None:
    settings = inputs.settings
    if not is_a_purchase(settings):
        _say(console, f"\n{_STUDY_REMARK}")
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in (f"Assumed by profile={settings.profile.name}", "Value", "Basis"):
        table.add_column(printable(heading), overflow="fold")
    for one in planning_assumptions(settings, bool(inputs.day.week_miles)):
        table.add_row(one.key, one.text, one.basis)
    table.columns[0].no_wrap = True
    console.print()
    console.print(table)
    _say(console, "\nReplace these three first:")
    for key, advice in REPLACE_FIRST.items():
        _say(console, f"- {key}: {advice}.")


def _print_roster(settings: Settings, console: Console) -> None:
    """Its notes come with those of the sweep."""
    terms = settings.transition
    if not terms.enabled or terms.roster is None:
        return
    buses = Counter[tuple[int, str, str, str]]()
    for row in read_roster(terms.roster, terms.roster_agency, terms.roster_sheets, notes=[]):
        buses[row.model_year, row.fuel, "electric" if row.electric else "diesel", row.sheet] += row.buses
    has_sheets = any(sheet for *_, sheet in buses)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in ("Model year", "Fuel", "Planned as", *["Sheet"] * has_sheets):
        table.add_column(heading, overflow="fold")
    table.add_column("Buses", justify="right", no_wrap=True)
    for (year, fuel, planned_as, sheet), count in sorted(buses.items()):
        table.add_row(str(year), fuel, planned_as, *[printable(sheet)] * has_sheets, f"{count:,}")
    _say(console, f"\nToday's buses, as read from {redact(terms.roster)}:\n")
    console.print(table)
    console.print()


def _garage_table(inputs: AgencyInputs) -> Table:
    network = inputs.network
    plugs = allocate_plugs(network, inputs.settings.chargers)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("Estimated garage" if network.garages_estimated else "Garage", overflow="fold")
    for heading in ("Lat", "Lon", "Routes", "Trips", "Hours", "Plugs"):
        table.add_column(heading, justify="right", no_wrap=True)
    for garage in network.garages:
        own = network.trips_of(garage)
        table.add_row(
            printable(garage.name),
            *(f"{degrees:.4f}" for degrees in (garage.lat, garage.lon)),
            *(f"{amount:,.0f}" for amount in (own["route_id"].nunique(), len(own), _hours(own))),
            f"{plugs[garage.name]:,}{'*' if _is_estimated(garage, inputs) else ' '}",
        )
    return table


def _hours(trips: pd.DataFrame) -> float:
    return float((trips["end_s"] - trips["start_s"]).sum() / 3600)


def _say(console: Console, text: str) -> None:
    console.print(printable(text), soft_wrap=True)


def _is_estimated(garage: Garage, inputs: AgencyInputs) -> bool:
    """Whether its number of plugs is."""
    return garage.chargers is None and not inputs.settings.chargers.size
