"""When the buses of a given plan charge, and what that takes and costs. `scheduler` is the way in."""
