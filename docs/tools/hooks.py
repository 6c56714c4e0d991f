"""MkDocs hooks, for pages that are also read in the repository and a site that needs no other host."""

import html
import re
from typing import Any

from latex2mathml.converter import convert

_SOURCE_LINK = re.compile(r"\[([^\]]+)\]\(\.\./([\w./]+)\)")
_FORMULA_BLOCK = re.compile(r"^```math\n(.*?)\n```", re.DOTALL | re.MULTILINE)
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_markdown(markdown: str, **_: Any) -> str:
    """The site has no source files, so a link to one becomes its name, with the path as a tooltip."""
    markdown = _SOURCE_LINK.sub(r'<abbr title="\2">\1</abbr>', markdown)
    return _FORMULA_BLOCK.sub(r"$$\n\1\n$$", markdown)


def on_page_content(content: str, **_: Any) -> str:
    """Formulas become MathML, which a browser draws without a script."""

    def as_mathml(found: re.Match[str]) -> str:
        display = "block" if found[1] == "div" else "inline"
        return (
            f'<{found[1]} class="arithmatex">{convert(html.unescape(found[2]), display=display)}</{found[1]}>'
        )

    return _FORMULA.sub(as_mathml, content)
