"""How many plugs each garage has."""

import numpy as np

from fleetsweep.network.garages import Network
from fleetsweep.settings import Chargers


def allocate_plugs(network: Network, chargers: Chargers) -> dict[str, int]:
    """Plugs by garage name: the real number where it is given, else a seeded share of the garage's trips."""
    # Every garage takes a draw, so that giving one its real number leaves the others as they were.
    scales = np.random.default_rng(chargers.seed).uniform(*chargers.scale_range, size=len(network.garages))
    trip_counts = network.trips["garage"].value_counts()
    plugs = {}
    for garage, scale in zip(network.garages, scales, strict=True):
        allocated = trip_counts.get(garage.name, 0) * chargers.allocation_bound * scale * chargers.multiplier
        plugs[garage.name] = max(1, round(allocated)) if garage.chargers is None else garage.chargers
    return plugs
