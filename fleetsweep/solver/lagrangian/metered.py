"""A metered arc in the forward-backward pass. At its site a bus chooses whether to buy what is offered.

That choice is made at a far lower temperature than those between arcs. A night has hundreds of them, and
their entropy would otherwise count for more than the differences between blocks.
"""

from fleetsweep.solver.backend.jit import vectorised
from fleetsweep.solver.lagrangian.rounded_network import NEVER
from fleetsweep.solver.lagrangian.softmin import Row, Single, lesser, soft_min, weight_of
from fleetsweep.util.arrays import Records

SHARPNESS = 16
"""The temperature between arcs over that of buying."""


@vectorised
def fill_options(arc: Records, onward: Row, width: int, options: Row) -> tuple[Row, Row]:
    """What remains to be paid from each level at the site: if the bus buys nothing, and if it buys."""
    offered, far, price = int(arc["offered"]), int(arc["far"]), arc["price"]
    declining, buying = options[:width], options[width:]
    beyond = onward[far:]
    for level in range(width - far):
        declining[level] = beyond[level]
    for level in range(width - far, width):
        declining[level] = NEVER
    buying[0] = NEVER
    for level in range(1, offered):
        buying[level] = declining[0] + Single(level) * price
    paid, whole = Single(offered) * price, buying[offered:]
    for level in range(width - offered):
        whole[level] = declining[level] + paid
    return declining[arc["shift"] :], buying[arc["shift"] :]


@vectorised
def choose(declining: Row, buying: Row, count: int, temperature: Single) -> None:
    """Overwrite `declining` with the soft minimum of the two."""
    for level in range(count):
        declining[level] = soft_min(declining[level], buying[level], temperature / Single(SHARPNESS))


@vectorised
def split(
    arc: Records, spent: Row, options: tuple[Row, Row], count: int, temperature: Single, all_blocks: Single
) -> Single:
    """Overwrite the options with what is spent on taking each. Returns the levels bought per bus.

    An option's share of the buses is exp(-regret / lower temperature), where its regret is what remains after
    it less the soft minimum. Adding (SHARPNESS - 1) x regret to what is spent gives it that weight.
    """
    declining, buying = options
    offered, near, bought = Single(arc["offered"]), Single(arc["shift"]), Single(0)
    stretch, coldness = (
        Single((SHARPNESS - 1) * (temperature > 0)),
        Single(1) / max(temperature, Single(1e-6)),
    )
    for level in range(count):
        difference = buying[level] - declining[level]
        regret = -soft_min(Single(0), difference, temperature / Single(SHARPNESS))
        levels = lesser(Single(level) + near, offered)
        spent_buying = spent[level] + stretch * (difference + regret)
        bought += levels * weight_of((spent_buying + buying[level] - all_blocks) * coldness)
        declining[level] = lesser(spent[level] + stretch * regret, Single(NEVER))
        buying[level] = lesser(spent_buying + levels * arc["price"], Single(NEVER))
    return bought
