"""Typed, validated settings. Their defaults are in `conf/`.

A field's docstring becomes its row in `docs/configuration.md`, so its links are to the manual's pages.
"""

import math
from typing import Annotated, Any, Self

import yaml
from pydantic import Field

from fleetsweep.config.schema.agency import Agency, Garage
from fleetsweep.config.schema.buses import (
    BUILT_IN,
    BatteryBus,
    Bus,
    DieselBus,
    ElectricBus,
    Fuel,
    FuelledBus,
    FurtherType,
)
from fleetsweep.config.schema.consumption import climate_of, driving_terms, rounded
from fleetsweep.config.schema.fleet import STANDARD, BusClass, Buses, Fleet
from fleetsweep.config.schema.scenario import (
    Chargers,
    Cost,
    Profile,
    Schedule,
    Solver,
)
from fleetsweep.config.schema.tariff import DemandWindow, Tariff, TariffPeriod
from fleetsweep.config.schema.transition import Transition
from fleetsweep.config.schema.units import Units
from fleetsweep.config.schema.values import AUTO, Location, NonNegative, PositiveCount, Section, Text
from fleetsweep.util.redact import redact_values

__all__ = [
    "BUILT_IN",
    "STANDARD",
    "Agency",
    "BatteryBus",
    "Bus",
    "BusClass",
    "Buses",
    "Chargers",
    "Cost",
    "DemandWindow",
    "DieselBus",
    "ElectricBus",
    "Fleet",
    "Fuel",
    "FuelledBus",
    "FurtherType",
    "Garage",
    "Ray",
    "Schedule",
    "Settings",
    "Solver",
    "Tariff",
    "TariffPeriod",
    "Tracking",
    "Transition",
    "Units",
]


class Sweep(Section):
    grid: dict[str, list[Any]]
    """Every combination of the values is a scenario, up to 100,000. Unit: keys and lists."""
    one_at_a_time: dict[str, tuple[NonNegative, NonNegative]]
    """[Each key alone](planning.md#which-assumptions-matter) at a low and a high multiple of its value. It
    takes no grid. Unit: keys and pairs of factors."""
    agencies: tuple[Text, ...]
    """Run [these agencies](report.md#several-agencies) together, in place of `agency`; the study's five in
    `sweep=paper`. Unit: agency configs."""

    @property
    def varied_keys(self) -> list[str]:
        """Those that differ from scenario to scenario."""
        return [*self.grid, *self.one_at_a_time]


class Tracking(Section):
    uri: Text | None
    """`null` is `MLFLOW_TRACKING_URI`, else `mlflow.db` in the working folder. Unit: MLflow URI."""


class Ray(Section):
    address: Text | None
    """`null` starts a private Ray on loopback for the run or, [in a Ray job](deploy.md#addresses), uses
    the job's cluster. Unit: Ray address."""
    cpus: PositiveCount | None
    """Size of that private Ray; `null` is all cores. Unit: cores."""


class Settings(Section):
    """Everything that a run depends on. Make one with `fleetsweep.load_settings`."""

    agency: Agency
    profile: Profile
    fleet: Fleet
    cost: Cost
    chargers: Chargers
    schedule: Schedule
    transition: Transition
    sweep: Sweep
    solver: Solver
    units: Units
    output: Location
    """Where the [results](results.md) go. Unit: folder or s3 URL."""
    resume: bool
    """Take finished tasks from [the checkpoints](cluster.md#resume) in `output`. Unit: true or false."""
    feeds_dir: Location
    """Where downloaded feeds are kept. Unit: folder."""
    tracking: Tracking
    ray: Ray
    members: Annotated[tuple["Settings", ...], Field(exclude=True, repr=False)] = ()
    """The settings of each of `sweep.agencies`, which `load_settings` composes. It is not a key."""
    presets: dict[str, dict[str, dict[str, Any]]] = Field(default={}, exclude=True, repr=False)
    """For a group that the grid sweeps, the keys that each of its options changes. It is not a key."""

    @property
    def refills_overnight(self) -> bool:
        """Whether the overnight rule holds. A bill, and the plugs to buy, depend on a day that repeats."""
        chargers = self.chargers
        return (
            chargers.overnight or chargers.size or bool(chargers.dispensers) or self.cost.tariff is not None
        )

    @property
    def scales_by_the_timetable(self) -> bool:
        """Whether a tariff's energy charges go from the design day to an ordinary one by a constant ratio."""
        is_published = self.cost.tariff and self.cost.tariff.file
        return bool(self.chargers.dispensers or is_published or self.fleet.design_day.energy_margin)

    @property
    def design_day_takes_more(self) -> bool:
        """Whether any bus uses more energy on the design day than on an ordinary one."""
        is_heated = any(isinstance(bus, BatteryBus) and bus.design_day_kw for bus in self.every_bus)
        return is_heated or self.fleet.design_day.energy_margin > 0

    @property
    def has_design_day(self) -> bool:
        return self.fleet.design_day.battery_health < 1 or self.design_day_takes_more

    @property
    def electric_bus(self) -> BatteryBus:
        """`fleet.electric`, with numbers in place of `auto`."""
        return self._battery_bus("electric", self.fleet.values_of(STANDARD, "electric"))

    @property
    def vehicle_types(self) -> dict[str, dict[str, Bus]]:
        """By class, the standard one first, and then by name in the solver's order. Inheritance is done."""
        return {bus_class: self.types_of(bus_class) for bus_class in self.fleet.class_names}

    @property
    def every_bus(self) -> list[Bus]:
        """The types of all classes."""
        return [bus for types in self.vehicle_types.values() for bus in types.values()]

    @property
    def buys_plugs(self) -> bool:
        """A fleet that can have no battery bus buys none."""
        if not self.chargers.for_sale or self.fleet.max_electric_share == 0:
            return False
        return any(isinstance(bus, BatteryBus) and bus.is_on_offer for bus in self.every_bus)

    def planned_charge_kw(self, bus: BatteryBus) -> float:
        """The most that a plan may count on from any plug. The margin never slows a slow plug."""
        chargers, most_kw = self.chargers, bus.max_charge_kw or math.inf
        if not chargers.fast_margin:
            return most_kw
        fast_kw = min(most_kw, chargers.fast_power_kw) * (1 - chargers.fast_margin)
        return min(most_kw, max(fast_kw, chargers.power_kw))

    def types_of(self, bus_class: str) -> dict[str, Bus]:
        """One class's part of `vehicle_types`."""
        types: dict[str, Bus] = {}
        for name in self.fleet.type_names:
            fuel, values = self.fleet.fuel_of(name), self.fleet.values_of(bus_class, name)
            if fuel == "electric":
                types[name] = self._battery_bus(name, values)
            else:
                values |= driving_terms(values)
                types[name] = FuelledBus(name=name, fuel=fuel, supply=self.cost.fuel(fuel), **values)
        return types

    def _battery_bus(self, name: str, values: dict[str, Any]) -> BatteryBus:
        day, monthly_c = self.fleet.design_day, self.agency.monthly_temperatures_c
        climate = climate_of(values, assumes_slopes=values["kwh_per_mile"] == AUTO)
        climate_kw, design_day_kw = climate.ordinary_battery_kw(monthly_c), day.heating_kw
        if design_day_kw == AUTO:
            assert day.temperature_c is not None
            whole_kw = climate_of(values, assumes_slopes=True).battery_kw(day.temperature_c)
            design_day_kw = rounded(max(0.0, whole_kw - climate_kw))
        values = {"design_day_kw": design_day_kw} | values | driving_terms(values) | climate._asdict()
        return BatteryBus(
            name=name,
            ordinary_kw=values["auxiliary_kw"] + climate_kw,
            heater_gallons_per_hour=climate.ordinary_gallons_per_hour(monthly_c),
            **values,
        )

    def public(self) -> dict[str, Any]:
        """The settings as plain values with credentials masked: the only form that may be stored."""
        values: dict[str, Any] = redact_values(self.model_dump(mode="json"))
        values["agency"]["name"] = self.agency.name  # It names the folder, and must stay valid.
        if not self.transition.enabled:
            del values["transition"]
        return values

    def without_secrets(self) -> Self:
        """For the workers, which read no feed and reach no store. The grid is left out too, for its size."""
        blank = {"tracking": Tracking(uri=None), "ray": Ray(address=None, cpus=None), "output": ""}
        agency = self.agency.model_copy(update={"feed": ""})
        transition = self.transition.model_copy(update={"roster": None})
        no_grid = {"sweep": Sweep(grid={}, one_at_a_time={}, agencies=()), "members": (), "presets": {}}
        return self.model_copy(update=blank | no_grid | {"agency": agency, "transition": transition})

    def as_yaml(self) -> str:
        """The public form, as the text of `config.yaml`."""
        return str(yaml.safe_dump(self.public(), sort_keys=False, allow_unicode=True))
