"""Keeps the credentials in URLs out of anything that is printed or stored."""

import re

_USER_INFO = re.compile(r"(?<=://)[^/\s]*@|(?<=://)[^/\s:@]*:(?!\d+/)[^\s@]*@")
_QUERY = re.compile(r"(://[^\s?]*\?)[^\s'\"]+")


def redact(text: str) -> str:
    """The text with the user, password and query of every URL in it masked."""
    return _QUERY.sub(r"\1***", _USER_INFO.sub("***@", text))
