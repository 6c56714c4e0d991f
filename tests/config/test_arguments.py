import pytest

from fleetsweep import load_settings
from fleetsweep.config.arguments import arguments_for


def test_only_what_differs_is_named():
    given = ["agency=mta", "profile=planning", "fleet.electric.battery_kwh=600"]
    assert arguments_for(load_settings([*given, "sweep=cost", "output=elsewhere"])) == given


@pytest.mark.parametrize(
    "given",
    [
        ["profile=planning", "profile.name=ours"],
        ["cost=[time_of_use,federal_grant]", "chargers=terminal", "solver=quick", "agency.date=2026-03-04"],
        ["fleet.classes.long={routes:[010,'a, b'],electric:{price:9e5}}", "units.currency=\N{EURO SIGN}"],
        [
            *(
                "agency=custom",
                "agency.name=Río 2",
                "agency.feed=my feeds/[new].zip",
                "agency.routes=[null1,1.10]",
            ),
            r"""agency.garages=[{name:"O'Hare, \${x}",lat:1,lon:2,routes:[7],trip_id_pattern:'^\d+'}]""",
        ],
    ],
)
def test_the_arguments_give_the_same_settings(given):
    settings = load_settings(given)
    assert load_settings(arguments_for(settings)) == settings
