"""From one day's trips to the solver's problems: garages, deadheads, plugs and prices."""

from fleetsweep.network.garages import Network, build_network
from fleetsweep.network.problems import Layout, ProblemBuilder
from fleetsweep.network.rates import rates_of

__all__ = ["Layout", "Network", "ProblemBuilder", "build_network", "rates_of"]
