"""The scenarios of a sweep, and the services that run, store and track them."""
