"""Runs tasks on Ray. No other package touches it."""
