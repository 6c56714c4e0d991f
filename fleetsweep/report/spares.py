"""The spare ratio that a fleet ends up with, beside the FTA's limit."""

import pandas as pd

from fleetsweep.report.labels import year_spans
from fleetsweep.results import Results
from fleetsweep.util.wording import counted

_FTA_RATIO, _FTA_LEAST_BUSES = 0.2, 50
_FTA_LIMIT = f"the FTA's limit of {_FTA_RATIO:.0%}"
_FOR_FLEETS = f"for fleets of {_FTA_LEAST_BUSES} or more"
_ROUNDING = 1e-9


def spares_of(rows: pd.DataFrame, owned: str, in_service: str) -> pd.DataFrame:
    """Each row's `owned`, `in_service` and `spare_ratio`, from its columns `diesel_<owned>` and so on."""
    columns = {"owned": owned, "in_service": in_service}
    buses = pd.DataFrame(
        {name: rows[f"diesel_{own}"] + rows[f"electric_{own}"] for name, own in columns.items()}
    ).astype("float64")
    return buses.assign(spare_ratio=(buses["owned"] - buses["in_service"]) / buses["in_service"])


def scenario_spares(results: Results) -> pd.DataFrame:
    """As `spares_of`, by scenario."""
    return spares_of(results.scenarios.set_index("scenario"), "to_own", "buses")


def ratio_text(ratio: float) -> str:
    """A ratio just above the limit must not be shown as the limit."""
    return f"{ratio:.2%}" if 0 < ratio - _FTA_RATIO - _ROUNDING < 0.0005 else f"{ratio:.1%}"


def _above_limit(fleets: pd.DataFrame) -> pd.Series:
    """The spare ratios of those rows to which the limit applies, and which pass it."""
    ratios = fleets["spare_ratio"]
    return ratios[(fleets["owned"] >= _FTA_LEAST_BUSES) & (ratios > _FTA_RATIO + _ROUNDING)]


def spares_sentence(results: Results) -> list[str]:
    """Of the headline scenario. Nothing, if it has no spares."""
    owned, in_service, ratio = scenario_spares(results).loc[results.headline].to_numpy()
    if not ratio > 0:
        return []
    text = (
        f"The spare ratio is {ratio_text(ratio)}: {counted(owned - in_service, 'spare')} for "
        f"{counted(in_service, 'bus', 'buses')} in service."
    )
    if ratio > _FTA_RATIO + _ROUNDING and owned < _FTA_LEAST_BUSES:
        text += f" This fleet is too small for {_FTA_LIMIT}, which is {_FOR_FLEETS}."
    return [text]


def spares_warning(results: Results) -> list[str]:
    """Of the headline scenario, or else a count of the others that are above the limit."""
    above = _above_limit(scenario_spares(results).loc[results.grid_rows["scenario"]])
    if above.empty:
        return []
    if results.headline in above:
        opening = f"The spare ratio of {ratio_text(above[results.headline])} is"
    else:
        opening = f"The spare ratio of {counted(len(above), 'other scenario')} is"
    return [
        f"{opening} above {_FTA_LIMIT} {_FOR_FLEETS}. Spares are rounded up for each garage, class and "
        "type of bus. Lower fleet.spare_ratio to get within the limit."
    ]


def yearly_spares_sentence(years: pd.DataFrame) -> str:
    """`years` has the agency's `owned`, `in_service` and `spare_ratio`, by year."""
    ratios = years["spare_ratio"]
    low, high = ratio_text(ratios.min()), ratio_text(ratios.max())
    if low == high:
        return f"The spare ratio is {low} in every year."
    return f"The spare ratio is between {low} and {high}, and highest in {ratios.idxmax()}."


def yearly_spares_warning(years: pd.DataFrame) -> list[str]:
    above = _above_limit(years)
    if above.empty:
        return []
    return [
        f"The spare ratio is above {_FTA_LIMIT} {_FOR_FLEETS} in {year_spans(list(above.index))}, at up to "
        f"{ratio_text(above.max())}. Spares are rounded up for each garage, class and type, "
        "and a bus that is not needed counts as a spare until it retires."
    ]
