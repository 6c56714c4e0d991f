"""Reads a user's table of deadheads."""

import numpy as np
import pandas as pd

from fleetsweep.network.deadheads import DeadheadTable
from fleetsweep.network.garages import Network


def read_deadhead_table(path: str, network: Network) -> DeadheadTable:
    ids = ["from_stop_id", "to_stop_id"]
    rows = pd.read_csv(path, dtype=dict.fromkeys(ids, str), keep_default_na=False).set_index(ids)
    return DeadheadTable(rows.assign(seconds=np.ceil(rows["minutes"] * 60))[["miles", "seconds"]])
