"""What config files and the command line have in common in how values are typed."""

import re

TEXT_FIELDS = ("name", "feed", "date", "trip_id_pattern", "roster", "roster_agency")
ONE_OR_MORE_TEXTS = ("garage_table", "roster_sheets")
ID_LISTS = (
    "routes",
    "exclude_routes",
    "exclude_services",
    "agency_ids",
    "agencies",
    "terminal_stops",
    *ONE_OR_MORE_TEXTS,
)

SPLIT_NUMBER_FIX = (
    "A comma separates values: write a number without commas, as 1050000 or 2.5, and space a list evenly."
)


def splits_a_number(values: str) -> bool:
    """Whether a list looks like [1,050,000] or [1,8, 2,4]. In [125,450] the comma is taken to separate."""
    if re.search(r"[0-9],0[0-9]", values):
        return True
    groups = re.split(r",\s+", values.strip("[] \n"))
    return len(groups) > 1 and any(re.fullmatch(r"\$?[0-9]+(,[0-9]+|(,[0-9]{3})+)", one) for one in groups)
