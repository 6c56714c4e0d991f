"""The scenarios of a grid, and the table that compares them."""
