import pytest

from fleetsweep import InputError, load_settings
from fleetsweep.config.axes import grid_points


def test_any_transition_setting_asks_for_one_under_the_planning_profile():
    assert "transition" not in load_settings().public()
    for argument in ("transition=free", "transition.budget=5e6", "sweep.grid.transition=[free,carb_large]"):
        settings = load_settings([argument])
        assert (settings.transition.enabled, settings.profile.name) == (True, "planning")
    assert load_settings(["transition=free", "profile=study"]).profile.name == "study"


def test_years_merge_however_they_are_given(tmp_path):
    (tmp_path / "transition").mkdir()
    text = "budget: {2027: 5000000, 2030: 8000000}\ngarages:\n  Santa Monica: {first_year: 2031}\n"
    (tmp_path / "transition/mine.yaml").write_text(text)
    changes = ["transition.min_electric_purchases={2029:0.75}", "transition.min_electric_purchases.2024=0.3"]
    terms = load_settings(["transition=[carb_large,mine]", *changes], tmp_path).transition
    assert list(terms.min_electric_purchases.items()) == [
        ("2023", 0.25),
        ("2024", 0.3),
        ("2026", 0.5),
        ("2029", 0.75),
    ]
    assert terms.budget == {"2027": 5e6, "2030": 8e6}
    assert terms.terms_at("SANTA MONICA").first_year == 2031


def test_a_grid_takes_presets_single_years_and_whole_paths():
    axes = (
        "transition=[free,carb_small]",
        "transition.min_electric_fleet.2040=[1]",
        "transition.budget=[1e7,{2030:2e7}]",
    )
    points = [
        point.settings.transition
        for point in grid_points(load_settings([f"sweep.grid.{axis}" for axis in axes]))
    ]
    assert [(len(one.min_electric_purchases), one.min_electric_fleet, one.budget) for one in points] == [
        (years, {"2040": 1}, budget) for years in (0, 2) for budget in (1e7, {"2030": 2e7})
    ]


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("transition.min_electric_fleet=0.5", r"as in \{2030: 0.5\}"),
        ("transition.min_electric_fleet={35:1}", "write it in full"),
        ("transition.min_electric_purchases.2030=50", "For 50%, write 0.5"),
        ("transition.budget=5M", "transition.budget.* is not a plain number"),
        ("transition.budget.2030=-1", "transition.budget.2030 should be greater"),
        ("transition.garages.east.opens=2030", "A garage has first_year and conversion_price"),
        ("transition.price_change.electric=-3", "greater than -1"),
        ("transition={first_year:2027,last_year:2127}", "over 50 years"),
    ],
)
def test_a_slip_is_refused_with_its_fix(argument, message):
    with pytest.raises(InputError, match=message):
        load_settings([argument])
