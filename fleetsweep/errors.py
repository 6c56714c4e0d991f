"""Errors that users are meant to read."""


class InputError(ValueError):
    """A fault in a feed, a config or a command line. The message names the cause and the fix."""
