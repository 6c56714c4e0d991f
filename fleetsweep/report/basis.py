"""Where the values of the settings come from."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from fleetsweep.config.arguments import packaged_values
from fleetsweep.config.files import packaged_defaults
from fleetsweep.config.schema import Settings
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
REPLACE_FIRST = {
    "fleet.electric.price": "your quotes for both types of bus; the difference decides the mix",
    "cost.grant_share.electric": "the grants that you expect; cost=federal_grant has US federal shares",
    "fleet.electric.kwh_per_mile": "the use on your routes; it sets range, plugs and the energy bill",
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
    defaults = packaged_defaults()
    presets = packaged_values("cost", "federal_grant") | _profile_values(settings)
    for key, value in model_values(settings.public()).items():
        if key == "cost.days_per_year" and year_is_counted:
            basis = "the revenue miles of the planned week"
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


def planning_assumptions(settings: Settings, year_is_counted: bool) -> list[Assumption]:
    """Those that the profile sets, and those to replace first."""
    keys = {*_profile_values(settings), *REPLACE_FIRST}
    return [one for one in assumptions_of(settings, year_is_counted) if one.key in keys]
