"""Prices on trips: they prove lower bounds, and point to good blocks."""
