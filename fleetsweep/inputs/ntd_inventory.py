"""One agency's rows of the National Transit Database's revenue vehicle inventory."""

import re
from collections import defaultdict
from collections.abc import Sequence

from fleetsweep.config.keys import suggestion
from fleetsweep.errors import InputError
from fleetsweep.inputs.roster_sheet import Listing
from fleetsweep.util.wording import examples


def rows_of_agency(
    rows: Sequence[Listing], agency: str | None, label: str, notes: list[str]
) -> list[Listing]:
    """`agency` is an NTD ID, or a name or a part of one. It is needed only where there are several."""
    by_agency = defaultdict(list)
    for row in rows:
        by_agency[row.cells.get("agency_id", ""), row.cells.get("agency", "")].append(row)
    named = [key for key in by_agency if any(key)]
    if agency is not None and named:
        named = _meant_by(agency, named, label)
        if blank := by_agency.get(("", "")):
            notes.append(f"Left out the roster's rows that name no agency, from {blank[0].where}.")
        rows = [row for key in named for row in by_agency[key]]
    elif agency is not None and rows:
        notes.append(f"{label} names no agencies, so transition.roster_agency leaves nothing out.")
    if len({_own_id(number) or name.casefold() for number, name in named}) > 1:
        listed = examples(f"{name} {number}".strip() for number, name in named)
        raise InputError(
            f"{label} lists several agencies: {listed}. Give one's NTD ID as transition.roster_agency."
        )
    return list(rows)


def _meant_by(agency: str, named: Sequence[tuple[str, str]], label: str) -> list[tuple[str, str]]:
    wanted = agency.casefold()
    chosen = (
        [(number, name) for number, name in named if wanted in (number.casefold(), name.casefold())]
        or [(number, name) for number, name in named if number and _own_id(number) == _own_id(agency)]
        or [(number, name) for number, name in named if wanted in name.casefold()]
    )
    if not chosen:
        ids = examples(number or name for number, name in named)
        hint = suggestion(agency, (name for _, name in named)) or f" Give one that it has, such as {ids}."
        raise InputError(f"{label} has no agency {agency!r}, which transition.roster_agency names.{hint}")
    ids_chosen = {_own_id(number) for number, _ in chosen} - {""}
    return [key for key in named if key in chosen or _own_id(key[0]) in ids_chosen]


def _own_id(ntd_id: str) -> str:
    """A rural agency's id follows its state's, as in 5R09-50123. A spreadsheet drops leading zeros."""
    return re.sub(r"^([0-9]r[0-9]{2}|[0-9a-z][0-9]{4}) ?[-\u2013] ?|\.0$", "", ntd_id.casefold()).lstrip("0")
