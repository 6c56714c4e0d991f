"""A fit to telematics, with its error on rows that it has not seen."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fleetsweep.calibration.fit import Fit, fit_of
from fleetsweep.calibration.telematics import read_telematics
from fleetsweep.errors import InputError
from fleetsweep.util.wording import counted

_LEAST_ROWS = 12
_TRIAL_SHARE = 0.25
COVERED_SHARE = 0.95


@dataclass(frozen=True, eq=False)
class Calibration:
    """What `calibrate` found. Errors are mean absolute ones, as fractions of the measured energy."""

    terms: dict[str, float]
    """By key of `fleet.electric`, fitted to all the sound rows."""
    defaults: tuple[str, ...]
    """The terms that the rows cannot identify, and that keep their default."""
    route_factors: dict[str, float]
    error: float
    """On the rows of `trial`, of a fit to the other rows."""
    flat_error: float
    """The same for one flat figure a mile."""
    energy_margin: float
    """That covers 95% of all the days, and of the trial's."""
    set_aside: dict[str, list[str]]
    """The lines that cannot be right, by cause."""
    notes: tuple[str, ...]
    rows: int
    """That are sound."""
    trial: pd.DataFrame
    """The rows that were left out, with their `kwh`, `fitted_kwh` and `flat_kwh`."""
    days: pd.DataFrame
    """The same for all rows and the final fit, by bus and day where the sheet names both."""
    is_metric: bool


def calibration_of(path: str | Path) -> Calibration:
    rows, set_aside, is_metric, notes = read_telematics(path)
    if len(rows) < _LEAST_ROWS:
        causes = "".join(f" {len(lines):,} had {cause}." for cause, lines in set_aside.items())
        raise InputError(
            f"{path} has {counted(len(rows), 'sound row')}, and a fit needs {_LEAST_ROWS}.{causes} Add more."
        )
    is_trial = _is_trial(rows["moment"])
    fit, earlier = fit_of(rows), rows[~is_trial]
    trial = _predicted(rows[is_trial], fit_of(earlier), earlier)
    if not (has_days := bool(rows["moment"].notna().all() and (rows["bus"] != "").all())):
        notes.append("Without a bus and a date in every row, the margin treats each row as a day.")
    days, trial_days = (_by_day(own, has_days) for own in (_predicted(rows, fit, rows), trial))
    if len(trial) < 1 / (1 - COVERED_SHARE):
        notes.append(f"The errors rest on only {counted(len(trial), 'row')}. Add more.")
    # Later days may happen to be frugal ones, and a fit to few rows flatters itself. So both must be covered.
    excess = max(
        np.quantile(own["kwh"] / own["fitted_kwh"] - 1, COVERED_SHARE, method="higher")
        for own in (days, trial_days)
    )
    return Calibration(
        terms={term: round(value, 3) for term, value in fit.terms.items()},
        defaults=fit.defaults,
        route_factors={route: round(factor, 3) for route, factor in fit.route_factors.items()},
        error=float((trial["fitted_kwh"] / trial["kwh"] - 1).abs().mean()),
        flat_error=float((trial["flat_kwh"] / trial["kwh"] - 1).abs().mean()),
        energy_margin=max(0, math.ceil(100 * excess - 1e-6)) / 100,
        set_aside=set_aside,
        notes=tuple(dict.fromkeys(notes)),
        rows=len(rows),
        trial=trial,
        days=days,
        is_metric=is_metric,
    )


def _predicted(rows: pd.DataFrame, fit: Fit, fitted_rows: pd.DataFrame) -> pd.DataFrame:
    flat_per_mile = fitted_rows["kwh"].sum() / fitted_rows["miles"].sum()
    return rows.assign(fitted_kwh=fit.kwh(rows), flat_kwh=flat_per_mile * rows["miles"])


def _by_day(rows: pd.DataFrame, has_days: bool) -> pd.DataFrame:
    amounts = rows[["kwh", "fitted_kwh", "flat_kwh"]]
    return amounts.groupby([rows["bus"], rows["moment"].dt.date]).sum() if has_days else amounts


def _is_trial(moments: pd.Series) -> pd.Series:
    """The last quarter of the rows by date, in whole days. Without enough dates, that of the sheet."""
    is_last = pd.Series(np.arange(len(moments)) >= (1 - _TRIAL_SHARE) * len(moments), moments.index)
    if moments.isna().mean() > _TRIAL_SHARE:
        return is_last
    days = moments.dt.floor("D")
    is_later = days >= days.quantile(1 - _TRIAL_SHARE, interpolation="higher")
    return is_later if is_later.mean() <= 2 * _TRIAL_SHARE else is_last
