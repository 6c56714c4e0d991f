"""The columns of one sheet of a roster, by their headings and, where those leave doubt, by their cells."""

import datetime
import re

from fleetsweep.inputs.roster_words import kind_of, status_of
from fleetsweep.sheets.amounts import amount, has_two_readings
from fleetsweep.sheets.headings import KeyedTable, keyed_table
from fleetsweep.sheets.workbook import Sheet


def _each(starts: str, ends: str) -> str:
    return " ".join(f"{start}_{end}" for start in starts.split() for end in ends.split())


_VEHICLE, _VEHICLES = "bus vehicle veh coach unit fleet asset equipment", "buses vehicles coaches units"
_SPELLINGS = {
    "count": "count active_fleet_vehicles active_vehicles active_buses buses_in_service bus_count "
    "vehicle_count fleet_count number_in_service no_in_service number_active "
    f"{_each('number_of no_of nbr_of num number', _VEHICLES)} quantity qty buses vehicles "
    f"{_each('total', _VEHICLES)} {_each('count_of', 'vin bus vehicle')} number_in_fleet fleet_size "
    "anzahl cantidad quantite quantidade aantal nombre_de_bus nombre_de_vehicules",
    "model_year": "model_year manufacture_year year_of_manufacture year_manufactured year_built build_year "
    "model_yr mfg_year year_of_mfg vehicle_year bus_year year yr my baujahr bouwjaar annee ano",
    "fuel": "fuel fuel_type type_of_fuel propulsion propulsion_type fuel_propulsion powertrain power_source "
    "fuel_source energy_source engine_type antrieb antriebsart kraftstoff carburant energie combustible",
    "garage": "garage garage_name depot division yard facility base betriebshof cochera",
    "bus_class": "bus_class class",
    "useful_life": "useful_life useful_life_benchmark useful_life_years ulb life",
    "bus": f"{_each(_VEHICLE, 'number no id numbers nos')} wagennummer registration_number license_plate",
    "vin": "vin vin_number vin_no chassis_number chassis_no serial_number",
    "status": f"status {_each(f'{_VEHICLE} service current operational operating', 'status')} status_code "
    "disposition statut estado",
    "is_active": "active is_active in_service",
    "is_retired": "retired is_retired disposed sold "
    f"{_each('date year', 'retired disposed sold')} {_each('retired disposal sold', 'date')}",
    "vehicle_type": f"vehicle_type type_of_vehicle {_each('bus veh asset equipment unit', 'type')} type "
    f"{_each('vehicle asset', 'class category')} category body_type fahrzeugart fahrzeugtyp",
    "modes": "modes mode service_type service",
    "agency_id": "ntd_id digit_ntd_id",
    "agency": "agency_name agency",
    "dedicated": "dedicated_fleet",
    # The next two are read only where the sheet has nothing plainer.
    "label": "bus unit vehicle coach",
    "tally": "total units",
}
_YES, _NO = ("yes", "y", "true", "x", "1", "ja", "oui", "sí", "si"), ("no", "n", "false", "0", "nein", "non")
_UNIT = re.compile(r" ?(years?|yrs?|bus(es)?)$|\*+$", re.IGNORECASE)
_DATE = re.compile(r"([0-9]{4})-[0-9]{2}-[0-9]{2}( [0-9:]+)?|[0-9]{1,2}[./-][0-9]{1,2}[./-]([0-9]{4})")
_BUS_NUMBER = re.compile(r"((bus|unit|coach) |[a-z]{1,3} ?)?\W?[0-9].*", re.IGNORECASE)
# The share of a column's values that must differ for them to be bus numbers, and not models or lengths.
_DISTINCT_NUMBERS, _DISTINCT_CODES = 0.5, 0.75


def whole(text: str) -> int | None:
    text = _UNIT.sub("", text).removeprefix("'")
    # No row has thousands of buses to the round thousand, so 12.000 has three decimals.
    value = amount(text[:-4] if has_two_readings(text) and text[-4:] == ".000" else text)
    return int(value) if value is not None and value.is_integer() else None


def year(text: str) -> int | None:
    if found := _DATE.fullmatch(text):
        return int(found[1] or found[3])
    return whole(text.removeprefix("MY").strip())


def roster_table(sheet: Sheet) -> KeyedTable:
    """A column `label` names one vehicle a row, but does not tell them apart."""
    table = keyed_table(sheet, _SPELLINGS)
    _settle_names(table)
    if "count" not in table.columns:
        if _are_counts(filled(table, "is_active")):
            table.read_as("is_active", "count")
        elif _are_counts(filled(table, "tally")) and not {"bus", "vin"} & table.columns.keys():
            table.read_as("tally", "count")
    if "tally" in table.columns:
        table.leave_unread("tally")
    for key in ("is_active", "is_retired"):
        if any(says_yes(key, text) is None for text in filled(table, key)):
            table.leave_unread(key)
    return table


def _settle_names(table: KeyedTable) -> None:
    """A column Bus or Vehicle may hold numbers, models or types. A Fleet ID may be that of a whole order."""
    if labels := filled(table, "label"):
        if "vehicle_type" not in table.columns and "other" in map(kind_of, labels):
            table.read_as("label", "vehicle_type")
        elif "bus" not in table.columns and _are_bus_numbers(labels):
            table.read_as("label", "bus")
        elif "count" in table.columns or table.headings["label"].casefold() in ("vehicle", "coach"):
            table.leave_unread("label")
    numbers = [text for text in filled(table, "bus") if re.search(r"[0-9]", text)]
    if len(set(numbers)) < len(numbers) * _DISTINCT_NUMBERS:
        table.read_as("bus", "label")


def says_yes(key: str, text: str) -> bool | None:
    """Of a cell of `is_active` or `is_retired`. None if it says neither yes nor no."""
    if text.casefold() in (*_YES, *_NO):
        return text.casefold() in _YES
    if (status := status_of(text)) != "unknown":
        return status == ("active" if key == "is_active" else "gone")
    if key == "is_retired" and (when := year(text) or 0) > 1900:
        return when <= datetime.date.today().year
    return None


def filled(table: KeyedTable, key: str) -> list[str]:
    return [text for text in table.columns[key].to_pylist() if text] if key in table.columns else []


def _are_counts(texts: list[str]) -> bool:
    """Neither flags of 0 and 1, nor years."""
    return 1 < max((whole(text) or 0 for text in texts), default=0) < 1900


def _are_bus_numbers(labels: list[str]) -> bool:
    numbers = [text for text in labels if _BUS_NUMBER.fullmatch(text)]
    has_letters = any(re.search(r"[^\W\d]{2}", text) for text in numbers)
    least_share = _DISTINCT_CODES if has_letters else _DISTINCT_NUMBERS
    return 2 * len(numbers) >= len(labels) and len(set(numbers)) >= len(numbers) * least_share
