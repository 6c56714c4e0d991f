"""Finds installed fonts for the letters that matplotlib's own font lacks, such as Chinese and Japanese."""

import logging
import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_MISSING_GLYPH = r"Glyph (\d+) .*missing from"
_PLACEHOLDER_FONT = re.compile("last ?resort|adobe ?blank", re.IGNORECASE)  # These claim every letter.
_PLAIN_FONT = re.compile("sans|gothic|hei|meiryo|pingfang|segoe|nirmala|arial", re.IGNORECASE)


@contextmanager
def missing_letters() -> Iterator[set[str]]:
    """Yields a set that, afterwards, holds the letters that were drawn as boxes."""
    letters: set[str] = set()
    font_log = logging.getLogger(font_manager.__name__)
    font_log.addFilter(_is_not_about_weight)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", _MISSING_GLYPH)
            warnings.filterwarnings("ignore", "Matplotlib currently does not support .* natively")
            yield letters
    finally:
        font_log.removeFilter(_is_not_about_weight)
    for warning in caught:
        if not (glyph := re.match(_MISSING_GLYPH, str(warning.message))):
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
        elif unicodedata.category(letter := chr(int(glyph[1]))) not in ("Cc", "Cf"):  # These have no shape.
            letters.add(letter)


def _is_not_about_weight(record: logging.LogRecord) -> bool:
    """Many fonts have no bold, and their regular weight will do."""
    return "font weight" not in str(record.msg)


@cache
def families_with(letters: frozenset[str]) -> tuple[str, ...]:
    """Few font families that have as many of the letters as possible, made known to matplotlib."""
    candidates = _fonts_with_any(letters) if letters else []
    families, wanted = [], set(letters)
    while wanted and candidates:
        font, own = max(candidates, key=lambda candidate: len(candidate[1] & wanted))
        if not own & wanted:
            break
        listed = {known.fname for known in font_manager.fontManager.ttflist}
        for style, _ in candidates:
            if style.name == font.name and style.fname not in listed:
                font_manager.fontManager.addfont(style.fname)
        families.append(font.name)
        wanted -= own
    return tuple(families)


def _fonts_with_any(letters: frozenset[str]) -> list[tuple[font_manager.FontEntry, set[str]]]:
    """Each with those that it has. Fonts without serifs come first, to match the rest of the text."""
    found = []
    # Matplotlib lists the system's fonts only once, and so misses any that were installed later.
    paths = {*font_manager.findSystemFonts(), *(font.fname for font in font_manager.fontManager.ttflist)}
    for path in sorted(paths):
        with suppress(OSError, RuntimeError, ValueError):  # A damaged font, or one of bitmaps alone.
            face = FT2Font(path)
            if own := {letter for letter in letters if face.get_char_index(ord(letter))}:
                font = font_manager.ttfFontProperty(face)
                if not _PLACEHOLDER_FONT.search(font.name):
                    found.append((font, own))
    return sorted(found, key=lambda candidate: (not _PLAIN_FONT.search(candidate[0].name), candidate[0].name))
