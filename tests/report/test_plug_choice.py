import math

import pytest

from fleetsweep.report.answer import answer_of
from fleetsweep.report.plug_choice import one_fewer_sentences, purchase_sentence


def sized(make_results, **others):
    measures = {"new_plugs": 2, "electric_buses_min": 6, "electric_buses_max": 9}
    return make_results("chargers.size=true", outcome=lambda _: measures, east={"new_plugs": 1}, **others)


def test_the_answer_names_the_plugs_to_buy_and_the_proven_range(make_results):
    results = sized(make_results)
    assert purchase_sentence(results) == [
        "Buy 2 plugs at 1 site (1 of 125 kW and 1 of 450 kW), beside the 4 that are there."
    ]
    assert "Every optimal plan has from 6 to 9 electric buses in service." in " ".join(
        answer_of(results).reasons
    )
    assert purchase_sentence(make_results()) == []


@pytest.mark.parametrize(
    ("point", "effect"),
    [
        (
            (1850.0, 1820.5, 5),
            "the best plan found costs $50 a day more and has 5 electric buses. "
            "Any such plan costs at least $20 more",
        ),
        ((1850.0, 1790.0, 1), "the best plan found costs $50 a day more and has 1 electric bus"),
        ((None, 1900.0, None), "no plan was found"),
        ((None, math.inf, None), "there is no plan"),
    ],
)
def test_one_plug_fewer_claims_only_what_is_found_or_proven(make_results, point, effect):
    results = sized(make_results, curve=[("east", 2, *point), ("east", 3, 1800.0, 1790.0, 7)])
    assert one_fewer_sentences(results) == [f"With one plug fewer at garage east, {effect}."]
