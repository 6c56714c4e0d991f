"""Picks one agency's buses out of the National Transit Database's revenue vehicle inventory."""

import re
from collections import defaultdict
from collections.abc import Sequence

from fleetsweep.config.keys import suggestion
from fleetsweep.errors import InputError
from fleetsweep.util.wording import counted, examples

Row = tuple[str, dict[str, str]]
"""Words that say where it stands, and its cells by key."""
NTD_HEADINGS = {
    "agency_id": ("ntd_id", "digit_ntd_id"),
    "agency": ("agency_name", "agency"),
    "vehicle_type": ("vehicle_type",),
    "modes": ("modes", "mode"),
    "dedicated": ("dedicated_fleet",),
}
_BUS_TYPE = re.compile(
    r"((articulated|over.the.road|double.deck(er|ed)) )?bus(es)?( \(..\))?|bu|ab|br|db", re.IGNORECASE
)
_BUS_MODE = re.compile(r"\b(mb|cb|rb|bus)\b", re.IGNORECASE)


def rows_of_agency(rows: Sequence[Row], agency: str | None, label: str) -> list[Row]:
    """`agency` is an NTD ID, or a name or a part of one. It is needed only where there are several."""
    by_agency = defaultdict(list)
    for where, cells in rows:
        by_agency[cells.get("agency_id", "").lstrip("0"), cells.get("agency", "")].append((where, cells))
    named = [key for key in by_agency if any(key)]
    if agency is not None and named:
        wanted = agency.casefold().lstrip("0")
        exact = [key for key in named if wanted in (key[0].casefold(), key[1].casefold())]
        if not (chosen := exact or [key for key in named if agency.casefold() in key[1].casefold()]):
            hint = suggestion(agency, (name for _, name in named)) or " Give its NTD ID."
            raise InputError(f"{label} has no agency {agency!r}, which transition.roster_agency names.{hint}")
        rows, named = [row for key in chosen for row in by_agency[key]], chosen
    if len({number or name for number, name in named}) > 1:
        listed = examples(f"{name} {number}".strip() for number, name in named)
        raise InputError(
            f"{label} lists several agencies: {listed}. Give one's NTD ID as transition.roster_agency."
        )
    return list(rows)


def buses_of_inventory(rows: Sequence[Row], notes: list[str]) -> list[Row]:
    """Those of a bus type that run a fixed-route bus mode. A row that gives neither is kept."""
    kept, left_out = [], defaultdict(list)
    for where, cells in rows:
        kind, modes = cells.get("vehicle_type", "bus"), cells.get("modes", "MB")
        if not _BUS_TYPE.fullmatch(kind):
            left_out[f"of the type {kind[:80]!r}"].append(where)
        elif not _BUS_MODE.search(modes):
            left_out[f"in the mode {modes[:80]!r}"].append(where)
        elif cells.get("dedicated", "").casefold() in ("no", "n", "false") and "model_year" not in cells:
            left_out["of a fleet that is not dedicated, and has no year"].append(where)
        else:
            kept.append((where, cells))
    for cause, places in left_out.items():
        lines = ", ".join(where.rpartition(" ")[2] for where in places[:10]) + ", ..." * (len(places) > 10)
        notes.append(f"Left out {counted(len(places), 'row')} of the roster {cause} (line {lines}).")
    return kept
