"""The bounds on the electric share of an agency's fleet."""

from typing import NamedTuple

from fleetsweep.solver.kernel import inlined

_ROUNDING = 1e-10


class Quota(NamedTuple):
    """The share bounds as one garage sees them, with the other garages' fleets held fixed."""

    min_share: float = 0.0
    max_share: float = 1.0
    other_diesel: int = 0
    other_electric: int = 0


@inlined
def share_excess(quota: Quota, diesel: int, electric: int) -> float:
    """By how many buses a fleet misses the bounds; zero if it meets them."""
    all_electric = electric + quota.other_electric
    fleet = all_electric + diesel + quota.other_diesel
    excess = max(quota.min_share * fleet - all_electric, all_electric - quota.max_share * fleet)
    return excess if excess > _ROUNDING else 0.0
