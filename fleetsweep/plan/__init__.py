"""From the solver's blocks to activities and costs, and the replay that checks them."""
