"""Typed, validated settings. Defaults are written in `conf/` and explained in `docs/configuration.md`."""

from typing import Annotated, Any, Self

import yaml
from pydantic import Field

from fleetsweep.config.schema.agency import Agency, Garage
from fleetsweep.config.schema.fleet import STANDARD, BusClass, Buses, ElectricBus, Fleet
from fleetsweep.config.schema.scenario import (
    Chargers,
    Cost,
    Profile,
    Schedule,
    Solver,
    Tariff,
    TariffPeriod,
)
from fleetsweep.config.schema.transition import Transition
from fleetsweep.config.schema.units import Units
from fleetsweep.config.schema.values import Location, NonNegative, PositiveCount, Section, Text
from fleetsweep.util.redact import redact_values

__all__ = [
    "STANDARD",
    "Agency",
    "BusClass",
    "Buses",
    "Chargers",
    "Cost",
    "ElectricBus",
    "Fleet",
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
    one_at_a_time: dict[str, tuple[NonNegative, NonNegative]]
    agencies: tuple[Text, ...]

    @property
    def varied_keys(self) -> list[str]:
        """Those that differ from scenario to scenario."""
        return [*self.grid, *self.one_at_a_time]


class Tracking(Section):
    uri: Text | None


class Ray(Section):
    address: Text | None
    cpus: PositiveCount | None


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
    resume: bool
    feeds_dir: Location
    tracking: Tracking
    ray: Ray
    members: Annotated[tuple["Settings", ...], Field(exclude=True, repr=False)] = ()
    """The settings of each of `sweep.agencies`, which `load_settings` composes. It is not a key."""
    presets: dict[str, dict[str, dict[str, Any]]] = Field(default={}, exclude=True, repr=False)
    """For a group that the grid sweeps, the keys that each of its options changes. It is not a key."""

    @property
    def refills_overnight(self) -> bool:
        """Whether the overnight rule holds. A bill, and the plugs to buy, depend on a day that repeats."""
        return self.chargers.overnight or self.chargers.size or self.cost.tariff is not None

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
