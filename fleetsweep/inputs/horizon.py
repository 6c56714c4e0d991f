"""Which of a transition's dated settings hold in which years."""

from collections.abc import Iterator, Mapping

from fleetsweep.config.schema.transition import MOST_YEARS, Transition


def in_force(entries: Mapping[str, float], years: range, before: float) -> tuple[float, ...]:
    """By year. Each entry holds until the next."""
    return tuple(
        [before, *(value for start, value in entries.items() if int(start) <= year)][-1] for year in years
    )


def has_mandate_in_force(terms: Transition) -> bool:
    mandates = (terms.min_electric_purchases, terms.min_electric_fleet)
    return any(any(in_force(entries, terms.years, 0.0)) for entries in mandates)


def horizon_notes(terms: Transition) -> Iterator[str]:
    """One for each setting with a date that the horizon does not reach."""
    first, last = terms.years[0], terms.years[-1]
    dated = {
        "min_electric_purchases": terms.min_electric_purchases,
        "min_electric_fleet": terms.min_electric_fleet,
        "budget": terms.budget if isinstance(terms.budget, dict) else {},
    }
    outside = f"outside the horizon of {first} to {last}"
    for key, entries in dated.items():
        if late := [year for year in entries if int(year) > last]:
            yield (
                f"transition.{key} for {', '.join(late)} is {outside}, so the plan neither keeps it nor "
                f"prices it. {_how_to_include(int(late[-1]), first)}"
            )
    for name, garage in terms.garages.items():
        if garage.first_year and garage.first_year > last:
            yield (
                f"transition.garages.{name}.first_year, {garage.first_year}, is {outside}, so that garage "
                f"gets no new plug. {_how_to_include(garage.first_year, first)}"
            )


def _how_to_include(year: int, first_year: int) -> str:
    if year < first_year + MOST_YEARS:
        return f"To include it, set transition.last_year={year} or later."
    return f"A horizon has at most {MOST_YEARS} years, so including it takes a later transition.first_year."
