"""A calibration in words, and as a `fleet` preset."""

import textwrap
from collections.abc import Iterator

import yaml

from fleetsweep.calibration.calibration import COVERED_SHARE, Calibration
from fleetsweep.config.schema.consumption import COOLING_ABOVE_C, HEATING_BELOW_C
from fleetsweep.report.decision import Table
from fleetsweep.util.units import KM_PER_MILE
from fleetsweep.util.wording import counted

_LINES_NAMED = 5
_WHY_NOT_IDENTIFIED = {
    "auxiliary_kw": "the rows' speeds differ too little to tell time from distance",
    "heating_kw_per_c": f"the rows span too few degrees below {HEATING_BELOW_C:g} \N{DEGREE SIGN}C",
    "cooling_kw_per_c": f"the rows span too few degrees above {COOLING_ABOVE_C:g} \N{DEGREE SIGN}C",
}


def row_sentences(found: Calibration) -> Iterator[str]:
    set_aside = sum(map(len, found.set_aside.values()))
    yield f"Fitted {counted(found.rows, 'row')}, and set aside {set_aside:,}{':' if set_aside else '.'}"
    for cause, lines in found.set_aside.items():
        named = ", ".join(lines[:_LINES_NAMED]) + ", ..." * (len(lines) > _LINES_NAMED)
        yield f"  {len(lines):,} with {cause} (line{'s' * (len(lines) > 1)} {named})"


def terms_table(found: Calibration) -> Table:
    rows = []
    for term, value in found.terms.items():
        rows.append([term, f"{value:g}", "default" if term in found.defaults else "fitted"])
        if term == "kwh_per_mile" and found.is_metric:
            rows.append(["  as kwh_per_km", f"{value / KM_PER_MILE:.3f}", ""])
    rows += [
        [f"factor of route {route}", f"{factor:g}", "fitted"] for route, factor in found.route_factors.items()
    ]
    return Table("Consumption", ["Term", "Value", "Basis"], rows)


def findings(found: Calibration) -> Iterator[str]:
    yield (
        f"On the last {counted(len(found.trial), 'row')}, left out of a trial fit, the mean error is "
        f"{found.error:.1%}. A flat figure's is {found.flat_error:.1%}."
    )
    yield (
        f"A margin of {found.energy_margin:.0%} covers {COVERED_SHARE:.0%} of the days: "
        f"fleet.design_day.energy_margin={found.energy_margin:g}"
    )
    for term in found.defaults:
        yield f"{term} keeps its default of {found.terms[term]:g}, since {_WHY_NOT_IDENTIFIED[term]}."
    if "heating_kw_per_c" not in found.terms:
        yield (
            "The sheet has no temperature, so heating_kw_per_c and cooling_kw_per_c keep their defaults. The "
            "other terms hold the rows' own heating and cooling, and a design day's comes on top."
        )


def preset_text(found: Calibration) -> str:
    """A number is all-in, so it also clears the hourly term that another preset may have set."""
    about = f"Fitted by fleetsweep calibrate to {counted(found.rows, 'row')} of telematics."
    comments = (
        f"# {line}\n" for sentence in (about, *findings(found)) for line in textwrap.wrap(sentence, 100)
    )
    values: dict[str, dict[str, float]] = {"electric": {**found.terms, "kwh_per_hour": 0}}
    if found.route_factors:
        values["route_factors"] = found.route_factors
    return "".join(comments) + str(yaml.safe_dump(values, sort_keys=False, allow_unicode=True))
