import pytest

from fleetsweep.report.answer import answer_of
from fleetsweep.report.tables import listed_rows


@pytest.mark.parametrize(
    ("in_service", "owned", "words", "warns"),
    [
        ((40, 14), (49, 17), "22.2%: 12 spares for 54 buses in service.", True),
        ((40, 15), (48, 18), "20.0%: 11 spares for 55 buses in service.", False),
        ((21, 11), (26, 14), "25.0%: 8 spares for 32 buses in service. This fleet is too small", False),
        ((2000, 1001), (2400, 1202), "20.03%: 601 spares", True),
    ],
)
def test_the_spare_ratio_is_stated_and_held_to_the_limit(make_results, in_service, owned, words, warns):
    keys = ("diesel_buses", "electric_buses", "diesel_to_own", "electric_to_own")
    results = make_results(outcome=lambda _: dict(zip(keys, (*in_service, *owned), strict=True)))
    answer = answer_of(results)
    assert f"The spare ratio is {words}" in " ".join(answer.reasons)
    assert any("above the FTA's limit" in warning for warning in answer.warnings) == warns
    assert listed_rows(results)[-1]["spare_ratio"] == pytest.approx(sum(owned) / sum(in_service) - 1)
