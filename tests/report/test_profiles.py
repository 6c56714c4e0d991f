from fleetsweep import load_settings
from fleetsweep.config.arguments import arguments_for
from fleetsweep.report.basis import planning_assumptions


def test_the_ideal_profile_has_its_values_and_their_basis():
    settings = load_settings(["profile=ideal"])
    assumed = {one.key: one for one in planning_assumptions(settings, year_is_counted=False)}
    keys = ("fleet.electric.price", "fleet.spare_ratio", "chargers.plug_price", "schedule.layover_share")
    assert [assumed[key].value for key in keys] == [983_000, 0.2, 150_000, 0.1]
    assert assumed["fleet.electric.price"].basis.startswith("Cal-ITP")
    assert arguments_for(settings) == ["agency=demo", "profile=ideal"]


def test_planning_builds_on_ideal_and_a_transition_takes_either():
    planning, ideal = (load_settings(["transition=free", *own]) for own in ([], ["profile=ideal"]))
    assert (planning.profile.name, ideal.profile.name) == ("planning", "ideal")
    assert planning.fleet.electric.price == ideal.fleet.electric.price == 983_000
    assert planning.profile.explain
