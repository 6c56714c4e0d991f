"""`calibrate` on synthetic rows whose terms are known, as people save them, and on Zurich's buses."""

import numpy as np
import pandas as pd
import pytest

from fleetsweep import InputError, calibrate, load_settings
from fleetsweep.cli import main

TERMS = {"kwh_per_mile": 1.7, "auxiliary_kw": 6.0, "heating_kw_per_c": 0.9, "cooling_kw_per_c": 0.25}


def synthetic(count=400, noise=0.0, degrees=(-10, 35), mph=(7, 20), factors=None, seed=0):
    rng = np.random.default_rng(seed)
    hours, temperature_c = rng.integers(16, 60, count) / 4, rng.uniform(*degrees, count).round(1)
    miles, routes = (hours * rng.uniform(*mph, count)).round(1), rng.choice(["7", "M15", "x.1", "22"], count)
    load_kw = 6 + 0.9 * np.maximum(0, 16 - temperature_c) + 0.25 * np.maximum(0, temperature_c - 20)
    kwh = (1.7 * miles + load_kw * hours) * rng.normal(1, noise, count)
    kwh *= [(factors or {}).get(route, 1) for route in routes]
    dates = pd.Timestamp("2025-01-01") + pd.to_timedelta(np.arange(count) // 2, "D")
    rows = {"date": dates, "bus": 100 + np.arange(count) % 2, "route": routes, "miles": miles, "hours": hours}
    return pd.DataFrame(rows | {"kwh": kwh.round(2), "temperature_c": temperature_c})


@pytest.fixture
def fitted(tmp_path):
    def fit(rows, **options):
        rows.to_csv(tmp_path / "rows.csv", index=False, **options)
        return calibrate(tmp_path / "rows.csv")

    return fit


def test_exact_rows_give_their_terms_and_route_factors(fitted):
    found = fitted(synthetic(factors={"M15": 1.2, "x.1": 0.9}))
    assert found.terms == pytest.approx(TERMS, abs=0.002)
    assert found.route_factors == pytest.approx({"m15": 1.2, "x.1": 0.9}, abs=0.001)
    assert (found.defaults, found.error < 1e-3, found.flat_error > 0.1) == ((), True, True)


@pytest.mark.parametrize("seed", range(4))
def test_noisy_rows_give_their_terms_the_noises_error_and_no_chance_factor(fitted, seed):
    found = fitted(synthetic(3000, noise=0.06, seed=seed))
    assert found.terms == pytest.approx(TERMS, rel=0.07, abs=0.06)
    assert found.route_factors == {}
    assert found.error == pytest.approx(0.06 * (2 / np.pi) ** 0.5, rel=0.1)
    assert found.energy_margin == pytest.approx(1.645 * 0.06, abs=0.02)


def test_the_trial_is_of_later_days_that_its_fit_has_not_seen(fitted):
    rows = synthetic()
    rows.loc[300:, "kwh"] *= 1.25
    found = fitted(rows.sample(frac=1, random_state=0))
    assert (found.error, found.energy_margin) == (
        pytest.approx(0.2, abs=0.002),
        pytest.approx(0.25, abs=0.011),
    )


@pytest.mark.parametrize(
    ("rows", "defaults"),
    [
        ({"degrees": (18, 35)}, {"heating_kw_per_c": 0.6}),
        ({"degrees": (-12, 6)}, {"cooling_kw_per_c": 0.4}),
        ({"degrees": (15, 21)}, {"heating_kw_per_c": 0.6, "cooling_kw_per_c": 0.4}),
        ({"mph": (12, 12.1)}, {"auxiliary_kw": 0}),
    ],
)
def test_a_term_that_the_rows_cannot_identify_keeps_its_default(fitted, rows, defaults):
    found = fitted(synthetic(noise=0.03, **rows))
    assert {term: found.terms[term] for term in found.defaults} == defaults
    assert found.error < 0.03


def test_rows_that_cannot_be_right_are_set_aside_and_counted(fitted):
    rows = synthetic().astype(object)
    for row, column, value in [
        (0, "miles", 0),
        (1, "miles", ""),
        (2, "kwh", -40),
        (3, "kwh", "n/a"),
        (4, "kwh", 10 * rows["kwh"][4]),
        (5, "miles", 10 * rows["miles"][5]),
        (6, "hours", 10 * rows["hours"][6]),
        (7, "temperature_c", -999),
    ]:
        rows.loc[row, column] = value
    found = fitted(rows)
    assert list(found.set_aside.values()) == [["2", "3"], ["4"], ["5"], ["6", "7"], ["8"], ["9"]]
    assert (found.rows, found.terms) == (392, pytest.approx(TERMS, abs=0.002))


def european(rows):
    own = {"Date": rows["date"].dt.strftime("%d.%m.%Y"), "Distance (km)": rows["miles"] * 1.609344}
    return pd.DataFrame(
        own | {"Time (min)": 60 * rows["hours"], "kWh": rows["kwh"], "Temp": rows["temperature_c"]}
    )


def american(rows):
    start = rows["date"] + pd.Timedelta("17:15:00")
    times = {"Pull-out": start, "Pull-in": start + pd.to_timedelta(rows["hours"], "h")}
    return pd.DataFrame(
        {name: own.dt.strftime("%m/%d/%Y %I:%M %p") for name, own in times.items()}
        | {"Miles": rows["miles"], "Energy Used (Wh)": (1000 * rows["kwh"]).map("{:,.0f}".format)}
        | {"Avg Temp (\N{DEGREE SIGN}F)": 32 + 1.8 * rows["temperature_c"]}
    )


def clock_times(rows):
    end = (pd.Timestamp("2025-01-01 17:15") + pd.to_timedelta(rows["hours"], "h")).dt.strftime("%H:%M")
    return rows.drop(columns="hours").assign(start="17:15", end=end)


def with_a_total(rows):
    return pd.concat([rows, pd.DataFrame([{"route": "Total", **rows[["miles", "hours", "kwh"]].sum()}])])


@pytest.mark.parametrize(
    ("form", "options"),
    [(european, {"sep": ";", "decimal": ","}), (american, {}), (clock_times, {}), (with_a_total, {})],
)
def test_a_sheet_is_read_as_people_save_it(fitted, form, options):
    found = fitted(form(synthetic()), **options)
    assert (found.rows, len(found.trial), found.terms) == (400, 100, pytest.approx(TERMS, abs=0.002))


def test_every_sheet_of_a_workbook_with_the_columns_is_read(tmp_path):
    rows = synthetic()
    with pd.ExcelWriter(tmp_path / "rows.xlsx", engine="xlsxwriter") as book:
        pd.DataFrame({"Note": ["Synthetic"]}).to_excel(book, sheet_name="About", index=False)
        for bus, own in rows.groupby("bus"):
            own.to_excel(book, sheet_name=str(bus), index=False, startrow=2)
    found = calibrate(tmp_path / "rows.xlsx")
    assert (found.rows, found.terms) == (400, pytest.approx(TERMS, abs=0.002))
    assert "'About' was passed over" in found.notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.rename(columns={"miles": "Distance"}), "unit of 'Distance'"),
        (lambda rows: rows.rename(columns={"hours": "Duration"}), "unit of 'Duration'"),
        (lambda rows: rows.rename(columns={"temperature_c": "Temp"}), "either scale"),
        (lambda rows: rows.rename(columns={"kwh": "Juice"}), "has no energy.*'Juice'"),
        (lambda rows: rows.assign(temperature_c=32 + 1.8 * rows["temperature_c"]), "too hot for Celsius"),
        (lambda rows: rows.assign(hours=60 * rows["hours"]), "mph, which no bus has"),
        (lambda rows: rows.assign(miles=0), "0 sound rows.*400 had no distance"),
        (lambda rows: rows[:0], "no rows under its headings"),
    ],
)
def test_a_sheet_that_could_be_misread_is_refused(fitted, change, message):
    with pytest.raises(InputError, match=message):
        fitted(change(synthetic()))


def test_the_command_writes_a_preset_that_a_planning_run_takes_as_it_is(tmp_path, capsys):
    synthetic(degrees=(-12, 6), factors={"x.1": 1.2}).to_csv(tmp_path / "rows.csv", index=False)
    command = ["calibrate", str(tmp_path / "rows.csv"), "--to", str(tmp_path / "conf/fleet/own.yaml")]
    assert main(command) == 0
    assert "cooling_kw_per_c keeps its default of 0.4" in capsys.readouterr().out
    assert (tmp_path / "conf/fleet/own.png").read_bytes().startswith(b"\x89PNG")
    settings = load_settings(["profile=planning", "fleet=own"], tmp_path / "conf")
    bus = settings.electric_bus
    found = (bus.kwh_per_mile, bus.kwh_per_hour, bus.ordinary_kw, bus.design_day_kw)
    assert found == pytest.approx((1.7, 0, 6, 16 * 0.9), abs=0.02)
    assert settings.fleet.route_factors == {"x.1": 1.2}
    assert main(command) == 2
    assert "exists already" in " ".join(capsys.readouterr().err.split())


def test_zurichs_later_days_are_predicted_twice_as_well_as_by_a_flat_figure(shared):
    found = calibrate(shared / "data" / "ztbus_2019_2021.csv")
    assert (found.rows, found.error <= 0.065, found.flat_error >= 0.12) == (811, True, True)
