"""Types of bus. A type is known by its index in `Problem.types`, which begins with diesel and electric."""

import math
from dataclasses import dataclass

DIESEL, ELECTRIC = range(2)


@dataclass(frozen=True)
class Battery:
    """What a battery bus can hold, take from a plug and use."""

    usable_kwh: float
    max_charge_kw: float = math.inf
    kwh_per_mile: float | None = None
    """Without it, the bus uses the `kwh` of the trips and deadheads."""
    kwh_per_hour: float = 0.0
    """Of driving, on top of that."""
    auxiliary_kw: float | None = None
    heating_kw: float | None = None
    """Without these two, the bus has those of the `Rules`."""


@dataclass(frozen=True)
class VehicleType:
    """What a type of bus can do. What it costs is in its `BusRates`."""

    name: str
    battery: Battery | None = None
    zero_emission: bool = False
    """Of a bus without a battery, such as one that runs on hydrogen."""

    @property
    def is_electric(self) -> bool:
        """Whether it counts towards the electric share."""
        return self.battery is not None or self.zero_emission
