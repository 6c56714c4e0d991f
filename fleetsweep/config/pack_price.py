"""`${fleetsweep.pack_price:KWH,PER_KWH}`, by which a file prices a type of bus from its battery."""

from typing import Any

from omegaconf import DictConfig, OmegaConf
from pydantic import TypeAdapter, ValidationError

from fleetsweep.config.schema.values import Number

_AMOUNTS: TypeAdapter[list[float]] = TypeAdapter(list[Number])


def _pack_price(battery_kwh: Any, per_kwh: Any, *, _root_: DictConfig) -> Any:
    """The price of `fleet.electric`, and so much for each kWh beyond its battery's."""
    electric = _root_.fleet.electric
    try:
        kwh, usual_kwh, price = _AMOUNTS.validate_python([battery_kwh, electric.battery_kwh, electric.price])
    except ValidationError:
        return None  # The schema names the key that is at fault.
    return price + float(per_kwh) * (kwh - usual_kwh)


def register_pack_price() -> None:
    OmegaConf.register_new_resolver("fleetsweep.pack_price", _pack_price, replace=True)
