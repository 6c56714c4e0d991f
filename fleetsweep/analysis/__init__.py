"""Metrics of a finished sweep, from its result tables alone."""
