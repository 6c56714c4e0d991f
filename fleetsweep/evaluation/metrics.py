"""The study's metrics for an agency. `docs/model.md` defines them."""

import math
from collections.abc import Sequence

import pandas as pd

from fleetsweep.results import Results
from fleetsweep.tables.schema import ACTIVITIES, BUS_TYPES


def solved_mixed(scenarios: pd.DataFrame) -> pd.DataFrame:
    return scenarios[(scenarios["kind"] == "mixed") & (scenarios["status"] == "solved")]


def mean_replacement_ratio(scenarios: pd.DataFrame) -> float:
    """Over the scenarios that displace a diesel bus; NaN if none does."""
    return float(solved_mixed(scenarios)["replacement_ratio"].mean())


def activity_shares(scenarios: pd.DataFrame, activity_seconds: pd.DataFrame) -> pd.DataFrame:
    """Each activity's share of the hours of each bus type, pooled over the scenarios with electric buses.

    A row per activity and a column per bus type, which is NaN for a type that none of them uses.
    """
    mixed = solved_mixed(scenarios)
    pooled = activity_seconds["scenario"].isin(mixed["scenario"][mixed["electric_buses"] > 0])
    seconds = activity_seconds[pooled].groupby(["activity", "bus_type"])["seconds"].sum()
    table = seconds.unstack().reindex(index=ACTIVITIES, columns=BUS_TYPES).fillna(0).astype("float64")
    return table / table.sum()


def link_densities(links: pd.DataFrame, footprint: pd.DataFrame) -> dict[str, float]:
    """Link miles and their density, counting a link once and then once per stop pattern."""
    area = float(footprint["square_miles"].sum())
    unique, by_pattern = float(links["miles"].sum()), float(links["miles"] @ links["patterns"])
    return {
        "link_miles": unique,
        "link_miles_by_pattern": by_pattern,
        "footprint_square_miles": area,
        "link_density": unique / area if area else math.nan,
        "link_density_by_pattern": by_pattern / area if area else math.nan,
    }


def summary_table(agencies: Sequence[Results]) -> pd.DataFrame:
    """One row per agency; `docs/results.md` defines the columns."""
    return pd.DataFrame(map(_summary_row, agencies)).astype({"baseline_buses": "Int64"})


def _summary_row(results: Results) -> dict[str, object]:
    scenarios, source = results.scenarios, results.provenance
    mixed, shares = solved_mixed(scenarios), activity_shares(scenarios, results.activity_seconds)
    baseline = results.row(results.row(results.headline)["baseline"])
    is_solved = baseline["status"] == "solved"
    return {
        "agency": source.agency,
        "synthetic": source.synthetic,
        "date": source.date,
        "trips": len(results.trips),
        "garages": results.trips["garage"].nunique(),
        "scenarios": len(mixed),
        "baseline_buses": baseline["diesel_buses"] + baseline["electric_buses"] if is_solved else None,
        "baseline_cost": baseline["total_cost"],
        "mean_replacement_ratio": mean_replacement_ratio(scenarios),
        "min_electric_share": mixed["electric_share"].min(),
        "max_electric_share": mixed["electric_share"].max(),
        "max_gap": results.grid_rows.query("status == 'solved'")["gap"].max(skipna=False),
        **link_densities(results.links, results.footprint),
        "revenue_share_electric": shares.loc["revenue_trip", "electric"],
        "revenue_share_diesel": shares.loc["revenue_trip", "diesel"],
        "charging_share": shares.loc["charging", "electric"],
    }
