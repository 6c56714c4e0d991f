"""Whether the fleet can be refilled for the next morning, in words."""

import pandas as pd

from fleetsweep.report.sites import garages_peak_kw, headline_rows, headline_sites
from fleetsweep.results import Results
from fleetsweep.util.wording import counted

_GARAGES_NAMED = 4


def overnight_warning(results: Results) -> list[str]:
    """Nothing, unless the headline scenario fails."""
    if _is_refilled(results) is not False:
        return []
    garages = _garage_rows(results)
    equipment = {site.name: site.equipment for site in headline_sites(results) if site.is_garage}
    short = garages[~garages["overnight_feasible"]].to_dict("records")
    sentences = ["No way was found to refill this fleet overnight on its plugs."]
    for garage in short[:_GARAGES_NAMED]:
        name = garage["site"]
        if pd.isna(garage["overnight_plugs"]):
            sentences.append(f"At garage {name}, some bus's night is too short for any number of plugs.")
        else:
            need = _need(garage["overnight_plugs"], garage["overnight_peak_kw"])
            sentences.append(f"Garage {name} has {equipment[name]}; it would take {need}.")
    if len(short) > _GARAGES_NAMED:
        sentences.append(f"The same goes for {counted(len(short) - _GARAGES_NAMED, 'more garage')}.")
    row = results.row(results.headline)
    if len(garages) > 1 and pd.notna(row["overnight_plugs"]):
        sentences.append(
            f"All garages together need {_need(row['overnight_plugs'], row['overnight_peak_kw'])}."
        )
    sentences.append("Set chargers.overnight=true to plan within the plugs.")
    if others := _other_failures(results):
        sentences.append(f"{counted(others, 'other scenario fails', 'other scenarios fail')} this check too.")
    return [" ".join(sentences)]


def overnight_assurance(results: Results) -> list[str]:
    """What there is to say if there is no warning."""
    row, refilled, others = results.row(results.headline), _is_refilled(results), _other_failures(results)
    if refilled is False:
        return []
    sentences = []
    if refilled and row["electricity_kwh"] > 0:
        need = _need(row["overnight_plugs"], row["overnight_peak_kw"])
        sentences.append(f"The garages can refill the fleet overnight, with {need}.")
        if (peak_kw := garages_peak_kw(results)) > row["overnight_peak_kw"] + 1:
            sentences.append(
                f"That takes another charging schedule than this plan's, which peaks at {peak_kw:,.0f} kW."
            )
    if others:
        sentences.append(
            f"In {counted(others, 'other scenario')}, no way was found to refill it on the plugs."
        )
    return [" ".join(sentences)] if sentences else []


def garages_not_refilled(results: Results) -> dict[str, int | None]:
    """The plugs that each would need in the headline scenario; None if no number would do."""
    garages = _garage_rows(results)
    short = garages[~garages["overnight_feasible"].fillna(True)]
    return {
        name: None if pd.isna(plugs) else int(plugs)
        for name, plugs in zip(short["site"], short["overnight_plugs"], strict=True)
    }


def _is_refilled(results: Results) -> bool | None:
    """None without a plan, and in results from before the check."""
    feasible = results.row(results.headline)["overnight_feasible"]
    return None if pd.isna(feasible) else bool(feasible)


def _garage_rows(results: Results) -> pd.DataFrame:
    sites = headline_rows(results, "sites")
    classes = (
        sites[sites["kind"] == "garage"].drop_duplicates(["site", "bus_class"]).groupby("site", sort=False)
    )
    needs = classes[["overnight_plugs", "overnight_peak_kw"]].agg(lambda own: own.sum(skipna=False))
    return needs.assign(overnight_feasible=classes["overnight_feasible"].min()).reset_index()


def _other_failures(results: Results) -> int:
    mixed = results.grid_rows
    return int((~mixed["overnight_feasible"][mixed["scenario"] != results.headline]).sum())


def _need(plugs: int, peak_kw: float) -> str:
    return f"{counted(plugs, 'plug')} and {peak_kw:,.0f} kW"
