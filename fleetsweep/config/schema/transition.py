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
    as_list,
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
    """Real change in the price of a diesel bus, from the first year on. Unit: fraction a year."""
    electric: _Change
    """The same for an electric bus. Unit: fraction a year."""
    plugs: _Change
    """The same for a plug with its grid connection. Unit: fraction a year."""


class GarageTerms(Section):
    first_year: Year | None = None
    conversion_price: NonNegative = 0.0


class Transition(Section):
    enabled: Switch
    """Set by that command, and by any argument that names the transition. Unit: true or false."""
    roster: Location | None
    """[Today's buses](roster.md), as CSV or Excel; `null` estimates them. Unit: path."""
    roster_agency: Text | None
    """Whose rows to take, from a file with several agencies. Unit: NTD ID or name."""
    roster_sheets: Annotated[tuple[Text, ...], BeforeValidator(as_list)]
    """The workbook's sheets to read; empty takes [the likely ones](roster.md#sheets). Unit: names."""
    first_year: Year | None
    """`null` is the year after the planned day. Unit: year."""
    last_year: Year | None
    """`null` gives 15 years in all; the most is 50. Unit: year."""
    min_electric_purchases: _Shares
    """Least electric share of the buses bought in a year, to the nearest bus. Unit: fraction by year."""
    min_electric_fleet: _Shares
    """Least electric share of the buses owned. Unit: fraction by year."""
    budget: Annotated[float | dict[str, float] | None, WrapValidator(_amount_or_amounts)]
    """Most capital that the agency itself pays in a year. Unit: $, or $ by year."""
    price_change: PriceChange
    garages: Annotated[dict[str, GarageTerms], BeforeValidator(_by_name)]
    """Each may have a `first_year` of new plugs, and a `conversion_price` that is paid with the first.
    Write a space in a name as `_`. Unit: by name."""
    target_gap: Fraction
    """A transition with a gap this small gets no more rounds. Unit: fraction."""

    @property
    def years(self) -> range:
        """Once the feed has been read."""
        assert self.first_year is not None
        assert self.last_year is not None
        return range(self.first_year, self.last_year + 1)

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
