"""How many buses the trips need if range is no limit."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from fleetsweep.solver.lagrangian.network import NO_TRIP, SOURCE, Network


def fewest_buses(network: Network) -> int:
    """The trips, less the most links between them that can be made at once: a maximum flow.

    The network must be a battery type's, which has every link that any bus may take.
    Each trip is split into an end that can send one bus on, and a start that can take one in.
    """
    nodes, ends = len(network.trip_of), network.trip_nodes
    tail, head, sink = network.arcs["tail"], network.arcs["head"], nodes - 1
    is_link = (tail != SOURCE) & (head != sink)
    tail, head = tail[is_link], (head + nodes * (network.trip_of[head] != NO_TRIP))[is_link]
    tails = np.concatenate([tail, np.full(len(ends), SOURCE), nodes + ends]).astype(np.int32)
    heads = np.concatenate([head, ends, np.full(len(ends), sink)]).astype(np.int32)
    capacities = np.repeat(np.array([len(ends), 1], np.int32), [len(tail), 2 * len(ends)])
    graph = sparse.csr_array((capacities, (tails, heads)), shape=(2 * nodes, 2 * nodes))
    return len(ends) - int(maximum_flow(graph, SOURCE, sink).flow_value)
