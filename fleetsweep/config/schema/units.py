"""The units in which amounts are shown. Settings and stored tables keep their own."""

import re
from typing import Annotated, Literal

from pydantic import Field

from fleetsweep.config.schema.values import Section, Text
from fleetsweep.util.units import KM_PER_MILE, LITRES_PER_GALLON

# Quoted names are matched first, so that they stay as they are.
_MILES_IN_TEXT = re.compile(r"""(?<!\w)(?:'[^']*'|"[^"]*")|([0-9][0-9,]*(?:\.([0-9]+))?) (miles?|mph)\b""")


class Units(Section):
    system: Literal["us", "metric"]
    """Whether the report, the figures, the terminal and the notes on the feed show miles and gallons, or
    km and litres. Unit: `us` or `metric`."""
    currency: Annotated[Text, Field(max_length=8)]
    """The label of every amount, such as `€` or `CHF`. It converts nothing, so give all prices in that
    currency. Unit: symbol or code."""

    @property
    def is_metric(self) -> bool:
        return self.system == "metric"

    @property
    def per_mile(self) -> float:
        """One mile, in the unit of distance."""
        return KM_PER_MILE if self.is_metric else 1.0

    @property
    def per_gallon(self) -> float:
        return LITRES_PER_GALLON if self.is_metric else 1.0

    @property
    def distance_unit(self) -> str:
        return "km" if self.is_metric else "miles"

    @property
    def volume_unit(self) -> str:
        return "litres" if self.is_metric else "gallons"

    @property
    def symbol(self) -> str:
        """What stands before an amount, as in $1,200 or CHF 1,200."""
        return self.currency + " " * self.currency[-1].isalpha()

    def money(self, amount: float, form: str = ",.0f") -> str:
        return f"{self.symbol}{amount:{form}}"

    def restated(self, sentence: str) -> str:
        """A note or message about a feed, with its miles in these units."""

        def in_km(found: re.Match[str]) -> str:
            if not found[1]:
                return found[0]
            km = float(found[1].replace(",", "")) * KM_PER_MILE
            decimals = len(found[2] or "") or int(km < 10)
            return f"{km:,.{decimals}f} {'km/h' if found[3] == 'mph' else 'km'}"

        return _MILES_IN_TEXT.sub(in_km, sentence) if self.is_metric else sentence
