"""MkDocs hooks that turn GitHub's mathematics into MathML, which browsers draw without a script."""

import html
import re

from latex2mathml.converter import convert

_FENCED = re.compile(r"^```math\n(.*?)^```", re.DOTALL | re.MULTILINE)
_MARKED = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
# Brackets and sums grow only in a font for mathematics. These come with Windows, macOS and Linux.
_FONTS = '<style>math { font-family: "Cambria Math", "STIX Two Math", "DejaVu Math TeX Gyre", math; }</style>'


def on_page_markdown(markdown: str, **_: object) -> str:
    return _FENCED.sub(r"$$\n\1$$", markdown)


def on_page_content(content: str, **_: object) -> str:
    return _MARKED.sub(_as_mathml, content) + _FONTS


def _as_mathml(found: re.Match[str]) -> str:
    tag, latex = found[1], html.unescape(found[2])
    if tag == "span":
        return convert(latex)
    return f"<p>{convert(latex, display='block')}</p>"
