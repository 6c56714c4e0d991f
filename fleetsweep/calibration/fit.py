"""kWh = route factor x (kwh_per_mile x miles + (auxiliary_kw + the two slopes x their degrees) x hours)

The fit is by least squares with no term below 0. A row's variance is taken to grow with its energy, so that
the fit gets the total right.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from fleetsweep.config.schema.consumption import AUTO_SLOPES, COOLING_ABOVE_C, HEATING_BELOW_C
from fleetsweep.config.schema.fleet import route_key
from fleetsweep.util.arrays import Floats

DEFAULTS = {"auxiliary_kw": 0.0, **AUTO_SLOPES}
_MOST_DOUBT = {"auxiliary_kw": 3.0, "heating_kw_per_c": 0.15, "cooling_kw_per_c": 0.15}
"""A term whose standard error is larger keeps its default."""
_LEAST_NOISE = 0.01
"""As a share of a row's energy. Rows that agree more closely would seem to identify anything."""
_LEAST_DEGREES = 3.0
"""That a slope's rows must span. Days in one spell of weather share too much else."""
_LEAST_ROUTE_ROWS, _LEAST_ROUTE_EFFECT, _STANDARD_ERRORS = 10, 0.03, 3
_ROUNDS = 40


@dataclass(frozen=True)
class Fit:
    terms: dict[str, float]
    """By key of `fleet.electric`. Without temperatures it has no slopes."""
    defaults: tuple[str, ...]
    """The terms that the rows cannot identify."""
    route_factors: dict[str, float]

    def kwh(self, rows: pd.DataFrame) -> Floats:
        factors = rows["route"].map(route_key).map(self.route_factors).astype(float).fillna(1.0).to_numpy()
        return np.asarray(factors * (_amounts(rows)[list(self.terms)] @ pd.Series(self.terms)))


def fit_of(rows: pd.DataFrame) -> Fit:
    """Of the rows of `Telematics`."""
    amounts, kwh = _amounts(rows), rows["kwh"].to_numpy()
    held = [
        slope
        for slope in AUTO_SLOPES
        if slope in amounts and _span(amounts[slope] / rows["hours"]) < _LEAST_DEGREES
    ]
    while doubtful := _most_doubtful(amounts, kwh, held):
        held.append(doubtful)
    routes = rows["route"].map(route_key)
    known = routes[routes != ""].value_counts()
    candidates = known.index[known >= _LEAST_ROUTE_ROWS].tolist()
    # The first fit finds the usual route, and which differ from it. The second has factors for those alone.
    fit = _with_factors(amounts, kwh, held, routes, candidates, is_anchored=False)
    errors = pd.Series(kwh / fit.kwh(rows)).groupby(routes.to_numpy()).sem()
    telling = [
        route
        for route, factor in fit.route_factors.items()
        if abs(factor - 1) > max(_LEAST_ROUTE_EFFECT, _STANDARD_ERRORS * errors[route])
    ]
    return _with_factors(amounts, kwh, held, routes, telling, is_anchored=True)


def _amounts(rows: pd.DataFrame) -> pd.DataFrame:
    """What each term is multiplied by."""
    amounts = {"kwh_per_mile": rows["miles"], "auxiliary_kw": rows["hours"]}
    if (temperature_c := rows["temperature_c"]).notna().any():
        amounts["heating_kw_per_c"] = rows["hours"] * (HEATING_BELOW_C - temperature_c).clip(lower=0)
        amounts["cooling_kw_per_c"] = rows["hours"] * (temperature_c - COOLING_ABOVE_C).clip(lower=0)
    return pd.DataFrame(amounts)


def _span(degrees: pd.Series) -> float:
    """Leaving out the two most extreme rows at each end."""
    ordered = np.sort(degrees)
    return float(ordered[-3] - ordered[2])


def _weights(amounts: pd.DataFrame, kwh: Floats) -> Floats:
    """From a flat figure. The measured energy would favour the rows that happen to be low."""
    miles = amounts["kwh_per_mile"].to_numpy()
    return np.asarray((miles * kwh.sum() / miles.sum()) ** -0.5)


def _terms(amounts: pd.DataFrame, kwh: Floats, held: list[str]) -> dict[str, float]:
    free, weights = amounts.drop(columns=held), _weights(amounts, kwh)
    rest_kwh = kwh - amounts[held].to_numpy() @ np.array([DEFAULTS[term] for term in held])
    fitted = dict(zip(free, nnls(free.to_numpy() * weights[:, None], rest_kwh * weights)[0], strict=True))
    return {str(term): float(DEFAULTS[term] if term in held else fitted[term]) for term in amounts}


def _most_doubtful(amounts: pd.DataFrame, kwh: Floats, held: list[str]) -> str | None:
    """The free term whose standard error is furthest beyond its limit, if any is."""
    free, weights = amounts.drop(columns=held), _weights(amounts, kwh)
    residuals = (kwh - (amounts @ pd.Series(_terms(amounts, kwh, held))).to_numpy()) * weights
    noise = max(
        np.sqrt(residuals @ residuals / (len(kwh) - free.shape[1])), _LEAST_NOISE * np.mean(kwh * weights)
    )
    weighted, doubts = free.mul(weights, axis=0), {}
    for term in _MOST_DOUBT.keys() & set(free):
        # A term is known only through the part of its column that the other columns do not explain.
        others, own = weighted.drop(columns=term).to_numpy(), weighted[term].to_numpy()
        unexplained = np.linalg.norm(own - others @ np.linalg.lstsq(others, own, rcond=None)[0])
        doubts[term] = noise / max(float(unexplained), 1e-12) / _MOST_DOUBT[term]
    worst = max(sorted(doubts), key=doubts.__getitem__, default=None)
    return worst if worst and doubts[worst] > 1 else None


def _with_factors(
    amounts: pd.DataFrame,
    kwh: Floats,
    held: list[str],
    routes: pd.Series,
    chosen: list[str],
    is_anchored: bool,
) -> Fit:
    """Fits the terms and the chosen routes' factors in turn.

    Unless the other rows anchor the factors, the median route's is made 1.
    """
    route_of_row = pd.Index(chosen, dtype=object).get_indexer(pd.Index(routes)) + 1
    factors, terms = np.ones(len(chosen) + 1), _terms(amounts, kwh, held)
    measured_kwh = np.bincount(route_of_row, kwh, len(factors))[1:]
    for _ in range(_ROUNDS if chosen else 0):
        factors[1:] = measured_kwh / np.bincount(route_of_row, amounts @ pd.Series(terms), len(factors))[1:]
        if not is_anchored:
            factors[1:] /= np.quantile(factors[1:], 0.5, method="lower")
        terms = _terms(amounts, kwh / factors[route_of_row], held)
    return Fit(terms, tuple(held), dict(sorted(zip(chosen, factors[1:].tolist(), strict=True))))
