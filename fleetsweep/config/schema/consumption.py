"""What `auto` stands for in a bus's consumption, and the loads that follow from temperatures."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from fleetsweep.config.schema.values import AUTO

AUTO_KWH_PER_MILE, AUTO_KWH_PER_HOUR = 1.51, 8.5
AUTO_MPG, AUTO_GALLONS_PER_HOUR = 8.0, 1.2
AUTO_SLOPES = {"heating_kw_per_c": 0.6, "cooling_kw_per_c": 0.4}
HEATING_BELOW_C, COOLING_ABOVE_C = 16.0, 20.0
HEATER_BELOW_C = 5.0
"""A fuel-fired heater carries the load beyond that of this temperature."""
HEATER_KWH_PER_GALLON = 30.0


class Climate(NamedTuple):
    """A bus's heating and cooling."""

    heating_kw_per_c: float
    cooling_kw_per_c: float
    heater: str

    def heater_kw(self, temperature_c: float) -> float:
        if self.heater == "electric":
            return 0.0
        return self.heating_kw_per_c * max(0.0, HEATER_BELOW_C - temperature_c)

    def battery_kw(self, temperature_c: float) -> float:
        heating_kw = self.heating_kw_per_c * max(0.0, HEATING_BELOW_C - temperature_c)
        cooling_kw = self.cooling_kw_per_c * max(0.0, temperature_c - COOLING_ABOVE_C)
        return heating_kw + cooling_kw - self.heater_kw(temperature_c)

    def ordinary_battery_kw(self, monthly_c: Sequence[float] | None) -> float:
        return fmean(map(self.battery_kw, monthly_c)) if monthly_c else 0.0

    def ordinary_gallons_per_hour(self, monthly_c: Sequence[float] | None) -> float:
        return fmean(map(self.heater_kw, monthly_c)) / HEATER_KWH_PER_GALLON if monthly_c else 0.0


def climate_of(values: Mapping[str, Any], assumes_slopes: bool) -> Climate:
    """From a battery type's keys. A slope that they lack is either the assumed one, or 0."""
    heating, cooling = (values.get(key, assumed * assumes_slopes) for key, assumed in AUTO_SLOPES.items())
    return Climate(heating, cooling, values["heater"])


def driving_terms(values: Mapping[str, Any]) -> dict[str, float]:
    """The numbers that `auto` stands for among a type's keys. A number is all-in, and gets none."""
    if values.get("mpg") == AUTO:
        return {
            "mpg": AUTO_MPG,
            "gallons_per_hour": rounded(values["gallons_per_hour"] + AUTO_GALLONS_PER_HOUR),
        }
    if values.get("kwh_per_mile") == AUTO:
        return {
            "kwh_per_mile": AUTO_KWH_PER_MILE,
            "kwh_per_hour": rounded(values["kwh_per_hour"] + AUTO_KWH_PER_HOUR),
        }
    return {}


def rounded(amount: float) -> float:
    """For a value that is stored and shown, as 9.6 and not 9.600000000000001."""
    return float(f"{amount:.10g}")
