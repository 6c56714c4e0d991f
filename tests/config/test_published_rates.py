"""Rates of the Utility Rate Database. Those written here are made up."""

import csv
import gzip
import json

import pandas as pd
import pytest

from fleetsweep import InputError, load_settings
from fleetsweep.config.arguments import arguments_for
from fleetsweep.config.checks import with_values
from fleetsweep.validation.metering import bill_table

QUIET, SUMMER = [0] * 24, [0] * 16 + [1] * 5 + [0] * 3
WEEKDAYS = [SUMMER if month in (5, 6) else QUIET for month in range(12)]
RATE = {
    "name": "Made up",
    "energyratestructure": [[{"rate": 0.09, "adj": 0.01}], [{"rate": 0.3}]],
    "energyweekdayschedule": WEEKDAYS,
    "energyweekendschedule": [QUIET] * 12,
    "flatdemandstructure": [[{"rate": 4}], [{"rate": 10}]],
    "flatdemandmonths": [0] * 9 + [1] * 3,
    "demandratestructure": [[{"rate": 0}], [{"rate": 18, "adj": 2}]],
    "demandweekdayschedule": WEEKDAYS,
    "demandweekendschedule": [QUIET] * 12,
}
BULK = {
    "rateName": "Made up",
    "energyRateStrux": [{"energyRateTiers": tiers} for tiers in RATE["energyratestructure"]],
    "energyWeekdaySched": [[{"$numberInt": str(period)} for period in hours] for hours in WEEKDAYS],
    "energyWeekendSched": [QUIET] * 12,
    "flatDemandStrux": [{"flatDemandTiers": tiers} for tiers in RATE["flatdemandstructure"]],
    "flatDemandMonths": RATE["flatdemandmonths"],
    "demandRateStrux": [{"demandRateTiers": tiers} for tiers in RATE["demandratestructure"]],
    "demandWeekdaySched": WEEKDAYS,
    "demandWeekendSched": [QUIET] * 12,
}
TEXT = json.dumps({"items": [RATE]}, indent=1)


@pytest.fixture
def settings_with(tmp_path):
    def load(content, *overrides):
        content = json.dumps(content) if isinstance(content, dict | list) else content
        (path := tmp_path / "rate.json").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return load_settings([f"cost.tariff.file={path}", *overrides])

    return load


@pytest.mark.parametrize(
    "content",
    [TEXT, RATE, [RATE], BULK, TEXT.encode("utf-8-sig"), TEXT.encode("utf-16"), gzip.compress(TEXT.encode())],
    ids=["answer", "alone", "list", "bulk", "byte-order mark", "utf-16", "gzip"],
)
def test_every_shape_gives_the_years_mean_prices_and_a_window_for_each_set_of_hours(settings_with, content):
    tariff = settings_with(content).cost.tariff
    assert [(one.start, one.end, one.per_kwh) for one in tariff.energy_periods] == [
        ("00:00", "16:00", pytest.approx(0.1)),
        ("16:00", "21:00", pytest.approx(0.1 + 0.2 * 61 / 365 * 5 / 7)),
        ("21:00", "24:00", pytest.approx(0.1)),
    ]
    assert [(one.name, one.per_kw_month) for one in tariff.demand_charges] == [
        ("all day", (9 * 4 + 3 * 10) / 12),
        ("16:00-21:00, 2 of 12 months", 20),
    ]
    assert tariff.rate.notes == ()


@pytest.mark.parametrize(
    ("terms", "note"),
    [
        ({"fixedchargefirstmeter": 2, "fixedchargeunits": "$/day"}, "fixed charge of $730 a year"),
        ({"flatdemandstructure": [[{"rate": 9, "max": 50}, {"rate": 4}]] * 2}, "last tier: 4 in place of"),
        ({"mincharge": 100}, "minimum charge"),
        ({"demandratchetpercentage": [0] * 11 + [0.8]}, "ratchet"),
        ({"coincidentratestructure": [[{"rate": 3}]]}, "coincident demand charge"),
        ({"demandreactivepowercharge": 0.5}, "reactive power"),
        ({"demandwindow": 30}, "over 30 minutes"),
        ({"energyattrs": [{"Rider": "see tariff"}]}, "further terms in words"),
        ({"servicetype": "Delivery"}, "delivery alone"),
    ],
)
def test_no_charge_is_passed_over_in_silence(settings_with, terms, note):
    (found,) = settings_with(RATE | terms).cost.tariff.rate.notes
    assert note in found


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT[: len(TEXT) // 2], "is cut short"),
        (gzip.compress(TEXT.encode())[:-20], "is cut short"),
        ("", "is empty"),
        ("<html>", "is a web page"),
        ({"items": []}, "holds no rate"),
        ({"items": [RATE, RATE | {"name": "Other"}]}, r"holds 2 rates \(.*Other"),
        (f"{json.dumps(BULK)}\n{json.dumps(BULK)}", "holds 2 rates"),
        ({"error": {"code": "API_KEY_MISSING"}}, "API_KEY_MISSING"),
        ({"name": "Summary only"}, "has no energy prices"),
        (RATE | {"energyweekendschedule": [QUIET] * 11}, "energyweekendschedule is missing or incomplete"),
        (RATE | {"demandweekdayschedule": [[2] * 24] * 12}, "names the period 2"),
        (RATE | {"demandrateunit": "kVAr"}, "'kVAr', which is not modelled"),
        (RATE | {"energyratestructure": [[{"rate": "ask"}], []]}, "'ask' in energyratestructure"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_a_file_that_cannot_be_used_gets_a_message_that_names_the_cause(settings_with, content, message):
    with pytest.raises(InputError, match=f"rate.json.*{message}"):
        settings_with(content)


def test_a_file_beside_prices_of_ones_own_is_refused(settings_with):
    with pytest.raises(InputError, match="demand_per_kw_month is set too"):
        settings_with(RATE, "cost.tariff.demand_per_kw_month=5")


def test_settings_keep_the_rate_without_its_file_and_their_command_names_the_file(settings_with, tmp_path):
    settings = settings_with(RATE)
    assert load_settings(arguments_for(settings)).cost == settings.cost
    (tmp_path / "rate.json").unlink()
    assert with_values(settings, {"cost.diesel_per_gallon": 5}).cost.tariff == settings.cost.tariff


def test_real_rates_give_the_bills_of_the_system_advisor_model(shared):
    spells = pd.DataFrame([(21, 29, 800), (10, 14, 300), (17, 19, 200)], columns=["start", "end", "kw"])
    load = pd.DataFrame({"start_s": spells["start"] * 3600, "end_s": spells["end"] * 3600}).assign(
        kwh_charged=(spells["end"] - spells["start"]) * spells["kw"],
        site="main",
        vehicle_id="E1",
        bus_class="standard",
        activity="charging",
        miles=0.0,
    )
    folder = shared / "data" / "urdb"
    bills = list(csv.DictReader((folder / "bills.csv").read_text().splitlines()))
    assert bills
    for bill in bills:
        file = f"cost.tariff.file={folder / bill['file']}"
        settings = load_settings([file, "cost.days_per_year=365", "chargers.efficiency=1"])
        yearly = (
            365
            * bill_table(load, load[:0], load[:0], load["kwh_charged"].sum(), settings)
            .groupby("charge")["cost"]
            .sum()
        )
        for charge in ("energy", "demand"):
            assert yearly.get(charge, 0) == pytest.approx(float(bill[f"{charge}_per_year"]), rel=0.002)
