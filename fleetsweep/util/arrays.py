"""Names for the kinds of NumPy array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Records = NDArray[Any]
"""An array of a structured type, or one record of it."""

Record = Any
"""One entry of `Records`."""
