"""The settings of `fleetsweep transition`."""

import re
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from fleetsweep.config.schema.values import (
    Count,
    Fraction,
    Location,
    NonNegative,
    Number,
    Section,
    Switch,
    Text,
)

MOST_YEARS = 50
Year = Annotated[Count, Field(ge=1900, le=2200)]
_Change = Annotated[Number, Field(gt=-1, le=1)]


def name_key(name: object) -> str:
    """A garage's or a class's name as part of a key: `Santa Monica` is `santa_monica`."""
    return re.sub(r"[\W_]+", "_", str(name).casefold()).strip("_")


def _by_year(values: object) -> object:
    """Years as text, in order. YAML and the command line give them now as text and now as numbers."""
    if not isinstance(values, Mapping):
        if values is None:
            return {}
        raise ValueError(f"takes a value for each year from which it holds, as in {{2030: {values}}}")
    for year in values:
        if not re.fullmatch(r"(19|2[01])[0-9]{2}", str(year)):
            raise ValueError(f"{year!r} is not a year; write it in full, as 2030")
    return dict(sorted({str(year): value for year, value in values.items()}.items()))


def _by_name(values: object) -> object:
    return (
        {name_key(name): own for name, own in values.items()} if isinstance(values, Mapping) else values or {}
    )


_Shares = Annotated[dict[str, Fraction], BeforeValidator(_by_year)]
_AMOUNT: TypeAdapter[float] = TypeAdapter(NonNegative)
_AMOUNTS: TypeAdapter[dict[str, float]] = TypeAdapter(
    Annotated[dict[str, NonNegative], BeforeValidator(_by_year)]
)


def _amount_or_amounts(value: object, _: ValidatorFunctionWrapHandler) -> object:
    """Not a plain union, which would report a fault once for each of its kinds."""
    if value is None:
        return None
    return _AMOUNTS.validate_python(value) if isinstance(value, Mapping) else _AMOUNT.validate_python(value)


class PriceChange(Section):
    diesel: _Change
    electric: _Change
    plugs: _Change


class GarageTerms(Section):
    first_year: Year | None = None
    conversion_price: NonNegative = 0.0


class Transition(Section):
    enabled: Switch
    roster: Location | None
    roster_agency: Text | None
    first_year: Year | None
    last_year: Year | None
    min_electric_purchases: _Shares
    min_electric_fleet: _Shares
    budget: Annotated[float | dict[str, float] | None, WrapValidator(_amount_or_amounts)]
    price_change: PriceChange
    garages: Annotated[dict[str, GarageTerms], BeforeValidator(_by_name)]
    target_gap: Fraction

    @property
    def years(self) -> range:
        """Once the feed has been read."""
        assert self.first_year is not None
        assert self.last_year is not None
        return range(self.first_year, self.last_year + 1)

    @property
    def has_mandate(self) -> bool:
        return any((*self.min_electric_purchases.values(), *self.min_electric_fleet.values()))

    def terms_at(self, garage: str) -> GarageTerms:
        return self.garages.get(name_key(garage), GarageTerms())

    @model_validator(mode="after")
    def _is_a_horizon(self) -> Self:
        if self.first_year and self.last_year:
            self._require_order("first_year", "last_year")
            if len(self.years) > MOST_YEARS:
                raise ValueError(
                    f"{self.first_year} to {self.last_year} is over {MOST_YEARS} years; lower last_year"
                )
        return self
