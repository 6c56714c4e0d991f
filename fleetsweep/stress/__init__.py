"""Replays a stored plan on days that differ from the planned one. It works from the result tables alone."""
