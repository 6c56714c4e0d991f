"""Where the values of the settings come from."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from fleetsweep.config.arguments import packaged_values
from fleetsweep.config.checks import with_values
from fleetsweep.config.consumption import with_consumption_resolved
from fleetsweep.config.files import packaged_defaults
from fleetsweep.config.schema import Settings
from fleetsweep.config.schema.consumption import (
    AUTO_GALLONS_PER_HOUR,
    AUTO_KWH_PER_HOUR,
    AUTO_KWH_PER_MILE,
    AUTO_MPG,
    AUTO_SLOPES,
)
from fleetsweep.config.schema.values import AUTO
from fleetsweep.report.assumptions import model_values
from fleetsweep.report.labels import capitalised, setting_name, setting_value

_ASSUMED, _STUDY = "assumption", "the five-agency study"
_OF_DEFAULTS = {
    "fleet.min_electric_share": _STUDY,
    "fleet.max_electric_share": _STUDY,
    "fleet.diesel.price": _STUDY,
    "fleet.electric.price": _STUDY,
    "chargers.scale_range": _STUDY,
    "chargers.seed": _STUDY,
    "fleet.diesel.mpg": "US transit bus average, Alternative Fuels Data Center",
    "fleet.electric.kwh_per_mile": "King County Metro, FTA Report 0118",
    "cost.diesel_per_gallon": "EIA, 2024 US average",
    "cost.electricity_per_kwh": "EIA, 2024 Illinois commercial",
    "cost.lifetime_years": "FTA useful life",
    "cost.co2_kg_per_gallon": "EPA",
    "cost.co2_kg_per_kwh": "eGRID2022, US average",
    **dict.fromkeys(("fleet.diesel.for_sale", "fleet.electric.for_sale", "chargers.for_sale"), "not used"),
}
_KING_COUNTY = "McCabe and Ban, for King County"
_OF_PRESETS = {
    "fleet.electric.price": "Cal-ITP's mean of 151 buses of 30-45 ft",
    "fleet.electric.battery_kwh": "New Flyer's largest 40-ft pack of 2021, by press reports",
    "fleet.design_day.battery_health": "customary end of a battery's life",
    "fleet.design_day.heating_kw": "RouteE-Transit, at 0 C",
    "fleet.spare_ratio": "FTA's limit for fleets of 50 or more",
    "chargers.fast_plug_price": _KING_COUNTY,
    "chargers.terminal_site_price": _KING_COUNTY,
    "cost.grant_share.diesel": "general US federal share; 85% may apply under the Clean Air Act or the ADA",
    "cost.grant_share.electric": "US federal share for buses under the Clean Air Act or the ADA",
    "cost.grant_share.chargers": "US federal share for equipment under the Clean Air Act or the ADA",
}
_OF_A_40_FT_BUS = "assumption for a 40-ft bus, near US fleets' median"
_OF_US_FLEETS = "fitted to 142 US fleets' reports of 2022"
_OF_AUTO = {
    "fleet.diesel.mpg": (AUTO_MPG, _OF_US_FLEETS),
    "fleet.diesel.gallons_per_hour": (AUTO_GALLONS_PER_HOUR, _OF_US_FLEETS),
    "fleet.electric.kwh_per_mile": (AUTO_KWH_PER_MILE, _OF_A_40_FT_BUS),
    "fleet.electric.kwh_per_hour": (AUTO_KWH_PER_HOUR, _OF_A_40_FT_BUS),
    **{f"fleet.electric.{key}": (slope, _ASSUMED) for key, slope in AUTO_SLOPES.items()},
}
"""The numbers that `auto` stands for, and their basis."""
REPLACE_FIRST = {
    "fleet.electric.price": "your quotes for both types of bus; the difference decides the mix",
    "cost.grant_share.electric": "the grants that you expect; cost=federal_grant has US federal shares",
    "fleet.electric.kwh_per_mile": "the use on your routes; fleetsweep calibrate fits it to telematics",
}
"""The settings that move the answer most, and what to put in their place."""


class Assumption(NamedTuple):
    key: str
    name: str
    value: Any
    text: str
    """The value with its unit."""
    basis: str


def _profile_values(settings: Settings) -> dict[str, Any]:
    """Those of `ideal` under that profile. Under any other, those of `planning`, which builds on it."""
    ideal = packaged_values("profile", "ideal")
    return ideal if settings.profile.name == "ideal" else ideal | packaged_values("profile", "planning")


def assumptions_of(settings: Settings, year_is_counted: bool) -> Iterator[Assumption]:
    """Every setting of the model. `year_is_counted` says whether the feed gave `cost.days_per_year`."""
    defaults = packaged_defaults() | {f"fleet.electric.{slope}": 0 for slope in AUTO_SLOPES}
    presets = packaged_values("cost", "federal_grant") | _profile_values(settings)
    for key, value in model_values(with_consumption_resolved(settings).public()).items():
        if key == "cost.days_per_year" and year_is_counted:
            basis = "the revenue miles of the planned week"
        elif key in _OF_AUTO and value == _OF_AUTO[key][0]:
            basis = _OF_AUTO[key][1]
        elif key == "fleet.design_day.heating_kw" and value and _follows_the_temperature(settings):
            basis = "the design day's temperature"
        elif key in defaults and value == defaults[key]:
            basis = _OF_DEFAULTS.get(key, _ASSUMED if value else "not used")
        else:
            basis = (
                _OF_PRESETS.get(key, _ASSUMED)
                if key in presets and value == presets[key]
                else "given for this run"
            )
        yield Assumption(
            key,
            capitalised(setting_name(key, settings)),
            value,
            setting_value(key, value, settings),
            basis,
        )


def _follows_the_temperature(settings: Settings) -> bool:
    if settings.fleet.design_day.temperature_c is None:
        return False
    automatic = with_values(settings, {"fleet.design_day.heating_kw": AUTO})
    return automatic.electric_bus.design_day_kw == settings.electric_bus.design_day_kw


def planning_assumptions(settings: Settings, year_is_counted: bool) -> list[Assumption]:
    """Those that the profile sets, and those to replace first."""
    keys = {*_profile_values(settings), *REPLACE_FIRST}
    every = assumptions_of(settings, year_is_counted)
    return [one for one in every if one.key in keys or (one.key in _OF_AUTO and one.value)]
