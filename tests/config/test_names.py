"""Names cannot lead out of their folders, and match those of the feed."""

import pytest

from fleetsweep import InputError, load_settings
from fleetsweep.config.checks import with_values

ESCAPES = ["..", "../up", "/abs", "a/b", "a\\b", "C:up", "a\0b", "x" * 300]


@pytest.mark.parametrize(
    "name", [*ESCAPES, ".", "a.", "a\n", "_checkpoints", "Report.html", "NUL", "com1.x", "\U00020000" * 70]
)
def test_an_agencys_name_must_be_one_ordinary_folder(line_settings, name):
    with pytest.raises(InputError, match=r"^agency\.name: "):
        with_values(line_settings, {"agency.name": name})


@pytest.mark.parametrize("name", ["console", "St. Cloud", "東京", "x" * 80])
def test_an_ordinary_name_is_kept(line_settings, name):
    assert with_values(line_settings, {"agency.name": name}).agency.name == name


@pytest.mark.parametrize("override", ["agency={}", "sweep.agencies=[{}]", "sweep.grid.fleet=['{}']"])
@pytest.mark.parametrize("name", ["../fleet/cold", "a\0b"])
def test_an_option_is_never_a_path(override, name):
    with pytest.raises(InputError, match="There is no"):
        load_settings([override.format(name)])


@pytest.mark.parametrize("key", ["output", "feeds_dir", "agency.feed", "schedule.deadhead_table"])
def test_a_path_with_a_nul_is_refused(line_settings, key):
    with pytest.raises(InputError, match="control character"):
        with_values(line_settings, {key: "a\0b"})


def test_a_route_typed_with_a_separate_accent_is_the_feeds_route(line_settings):
    typed = with_values(line_settings, {"agency.routes": ["Me\N{COMBINING ACUTE ACCENT}tro"]})
    assert typed.agency.routes == ("M\N{LATIN SMALL LETTER E WITH ACUTE}tro",)


def test_names_need_no_quotes_on_the_command_line():
    names = ["Montréal Nord", "東京", "O'Hare (old) #2 & 3", "a, é"]
    garages = ",".join(f"{{name:{name},lat:1,lon:2}}" for name in [*names[:3], "'a, é'"])
    settings = load_settings(
        [
            f"agency.garages=[{garages}]",
            "fleet.classes={連節:{routes:[é]}}",
            "fleet.classes.60ft.routes=[010]",
            "sweep.grid.fleet.classes.60ft.electric.price=[1e6,2e6]",
            "transition.garages.Montréal Nord.first_year=2030",
            "transition.garages.St. Paul.first_year=2031",
            "transition.roster_sheets=Été, 2026",
        ]
    )
    assert [garage.name for garage in settings.agency.garages] == names
    assert {name: own.routes for name, own in settings.fleet.classes.items()} == {
        "連節": ("é",),
        "60ft": ("010",),
    }
    terms = settings.transition
    assert [terms.terms_at(name).first_year for name in ("Montréal Nord", "St. Paul")] == [2030, 2031]
    assert terms.roster_sheets == ("Été, 2026",)
