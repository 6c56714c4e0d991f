"""Shows text from feeds and configs as it is."""

import re

from rich.console import Console

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")

MAX_TEXT_WIDTH = 100


def plain_console(*, stderr: bool = False) -> Console:
    """A console that finds no markup or emoji codes in what it prints."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def printable(text: str) -> str:
    """The text without the characters that a terminal would take for commands."""
    return _CONTROL.sub("?", text)
