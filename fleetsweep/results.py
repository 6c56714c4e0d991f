"""What a run returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import geopandas as gpd
import pandas as pd

from fleetsweep.config.axes import PRESET_GROUPS, value_text
from fleetsweep.config.keys import value_at
from fleetsweep.config.schema import Settings
from fleetsweep.errors import InputError
from fleetsweep.tables.plan_table import PlanTable
from fleetsweep.tables.schema import TRANSITION_SUMMARY, empty_transition_table

SHARE_AXIS = "fleet.min_electric_share"
MARGIN_AXIS = "fleet.design_day.energy_margin"
DISRUPTION_AXIS = "cost.block_change"
_SCENARIOS_NAMED = 12


@dataclass(frozen=True)
class Provenance:
    """Where the results come from."""

    agency: str
    synthetic: bool
    feed_sha256: str
    date: str
    date_reason: str
    garages_estimated: bool
    code_version: str
    notes: tuple[str, ...]
    """Everything that was dropped or guessed."""


@dataclass(frozen=True, eq=False)
class Results:
    """One agency's sweep. `docs/results.md` describes the tables."""

    settings: Settings
    """With `agency.date` set to the day that was used."""
    provenance: Provenance
    scenarios: pd.DataFrame
    trips: pd.DataFrame
    plan_tables: Mapping[str, PlanTable]
    """The tables that grow with the grid. Each is read into memory when its attribute is first used."""
    feed_trips: pd.DataFrame
    links: gpd.GeoDataFrame
    footprint: gpd.GeoDataFrame
    location: str
    """The folder or URL that holds the tables."""
    mlflow_run_id: str | None = None
    """The parent run; None if tracking failed."""
    transition_tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Empty unless the run is a transition. Its scenarios are then the day plans that the years run."""

    @cached_property
    def sites(self) -> pd.DataFrame:
        return self.plan_tables["sites"].whole()

    @cached_property
    def activities(self) -> pd.DataFrame:
        return self.plan_tables["activities"].whole()

    @cached_property
    def fleet(self) -> pd.DataFrame:
        return self.plan_tables["fleet"].whole()

    @cached_property
    def overnight(self) -> pd.DataFrame:
        return self.plan_tables["overnight"].whole()

    @cached_property
    def load(self) -> pd.DataFrame:
        return self.plan_tables["load"].whole()

    @cached_property
    def bills(self) -> pd.DataFrame:
        return self.plan_tables["bills"].whole()

    @cached_property
    def blocks(self) -> pd.DataFrame:
        return self.plan_tables["blocks"].whole()

    @cached_property
    def todays_blocks(self) -> pd.DataFrame:
        return self.plan_tables["todays_blocks"].whole()

    @cached_property
    def plug_curve(self) -> pd.DataFrame:
        return self.plan_tables["plug_curve"].whole()

    @cached_property
    def price_bounds(self) -> pd.DataFrame:
        return self.plan_tables["price_bounds"].whole()

    @cached_property
    def bridge(self) -> pd.DataFrame:
        return self.plan_tables["bridge"].whole()

    @cached_property
    def break_even(self) -> pd.DataFrame:
        return self.plan_tables["break_even"].whole()

    @cached_property
    def stress(self) -> pd.DataFrame:
        return self.plan_tables["stress"].whole()

    @cached_property
    def stress_summary(self) -> pd.DataFrame:
        return self.plan_tables["stress_summary"].whole()

    @cached_property
    def plug_faults(self) -> pd.DataFrame:
        return self.plan_tables["plug_faults"].whole()

    @property
    def transition_summary(self) -> pd.DataFrame:
        return self._transition_table(TRANSITION_SUMMARY)

    @property
    def transition_years(self) -> pd.DataFrame:
        return self._transition_table("transition_years")

    @property
    def transition_buses(self) -> pd.DataFrame:
        return self._transition_table("transition_buses")

    @property
    def transition_plugs(self) -> pd.DataFrame:
        return self._transition_table("transition_plugs")

    @property
    def transition_roster(self) -> pd.DataFrame:
        return self._transition_table("transition_roster")

    def _transition_table(self, name: str) -> pd.DataFrame:
        return self.transition_tables[name] if self.transition_tables else empty_transition_table(name)

    @cached_property
    def grid_rows(self) -> pd.DataFrame:
        """One for each point of the grid: the mixed scenarios, or else the transitions."""
        if self.transition_tables:
            return self.transition_summary.assign(kind="mixed")
        return self.scenarios[self.scenarios["kind"] == "mixed"]

    @cached_property
    def activity_seconds(self) -> pd.DataFrame:
        """The `seconds` of each `scenario`, `bus_type` and `activity`."""
        return pd.concat(map(_activity_seconds, self.plan_tables["activities"].chunks()))

    @property
    def failed(self) -> bool:
        """Whether any scenario or transition failed. An infeasible one is an answer, not a failure."""
        return "failed" in {*self.scenarios["status"], *self.transition_summary["status"]}

    @property
    def compares_shares(self) -> bool:
        """Whether the grid holds the fleet at one electric share after another."""
        return self.settings.fleet.hold_share and len(self.settings.sweep.grid.get(SHARE_AXIS, ())) > 1

    @cached_property
    def headline(self) -> str:
        """The scenario of `headline_row`. For a transition, the last year's day plan, or its baseline."""
        row, years = self.headline_row, self.transition_years
        if not self.transition_tables:
            return str(row["scenario"])
        return str([row["baseline"], *years["scenario"][years["transition_id"] == row["transition_id"]]][-1])

    @cached_property
    def headline_row(self) -> dict[Any, Any]:
        """The row of `grid_rows` nearest to the settings outside the grid, solved if any is.

        Of shares that are compared, it is the cheapest.
        """
        mixed = self.grid_rows
        distance = (mixed["status"] != "solved") * 1e9
        for key in self.settings.sweep.grid:
            if key == SHARE_AXIS and self.compares_shares:
                continue
            wanted, values = None if key in PRESET_GROUPS else value_at(self.settings, key), mixed[key]
            if isinstance(wanted, int | float):
                values = values.astype("float64")
                distance += ((values - wanted).abs() / (values.max() - values.min() or 1)).fillna(1)
            elif key not in PRESET_GROUPS:
                distance += values.notna() if wanted is None else values != value_text(wanted)
        distance += mixed[list(self.settings.sweep.one_at_a_time)].notna().sum(axis="columns")
        nearest = mixed[distance == distance.min()]
        if self.compares_shares:
            nearest = nearest.sort_values("total_cost", kind="stable")
        return dict(nearest.head(1).to_dict("records")[0])

    def row(self, scenario: str) -> dict[str, Any]:
        """A scenario's row of `scenarios`."""
        if scenario not in self._rows:
            ids = list(self._rows)
            listed = ", ".join(ids[:_SCENARIOS_NAMED]) + (", ..." if len(ids) > _SCENARIOS_NAMED else "")
            raise InputError(f"{self.location} has no scenario {scenario}. Choose one of: {listed}.")
        return dict(self._rows[scenario])

    @cached_property
    def _rows(self) -> dict[str, dict[Any, Any]]:
        return {row["scenario"]: row for row in self.scenarios.to_dict("records")}


def _activity_seconds(rows: pd.DataFrame) -> pd.DataFrame:
    timed = rows.assign(seconds=rows["end_s"] - rows["start_s"])
    return timed.groupby(["scenario", "bus_type", "activity"])["seconds"].sum().reset_index()


@dataclass(frozen=True, eq=False)
class Study:
    """The sweeps of all of `sweep.agencies`."""

    results: dict[str, Results]
    """By agency name."""
    missing: dict[str, str]
    """Why each of the other agencies could not be run."""
    summary: pd.DataFrame

    @property
    def scenarios(self) -> pd.DataFrame:
        """Every agency's scenarios, with an `agency` column."""
        tables = {name: results.scenarios for name, results in self.results.items()}
        return pd.concat(tables, names=["agency", None]).reset_index("agency").reset_index(drop=True)

    @property
    def failed(self) -> bool:
        return any(results.failed for results in self.results.values())
