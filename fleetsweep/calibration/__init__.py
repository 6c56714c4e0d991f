"""Fits the consumption of a battery bus to an agency's telematics."""
