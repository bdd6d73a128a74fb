"""The page around the charts. Everything that a user wrote is escaped here, or by `chart_text`."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

from simtoll.runs.output.files import atomic
from simtoll.version import __version__
from simtoll.views.numbers import shortened
from simtoll.views.terminal import printable

BLUE, GREEN, RED, ORANGE, GREY = "#2166ac", "#1b9e77", "#d6404e", "#e08214", "#7b8794"
INK = "#1f2933"
SCHEME_COLOURS = (BLUE, ORANGE, GREEN, RED, "#6a4fc9", "#8c613c")
CARD_CHARACTERS = 10  # that the narrowest card holds


class Card(NamedTuple):
    name: str
    value: str
    remark: str = ""


@dataclass
class Page:
    title: str
    subtitle: str
    body: list[str] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=lambda: {"charts": {}, "pickers": {}})  # for page.js
    credits: list[str] = field(default_factory=list)

    def section(self, title: str, caption: str = "") -> None:
        self.body.append(f"<h2>{_text(title)}</h2>")
        if caption:
            self.note(caption)

    def subsection(self, title: str) -> None:
        if title:
            self.body.append(f"<h3>{_text(title)}</h3>")

    def note(self, text: str) -> None:
        self.body.append(f"<p>{_text(text)}</p>")

    def lead(self, sentences: Iterable[str]) -> None:
        self.body.append(f'<p class="lead">{_text(" ".join(sentences))}</p>')

    def definitions(self, texts: Mapping[str, str]) -> None:
        """Those without a text are left out."""
        items = (f"<dt>{_text(term)}</dt><dd>{_text(text)}</dd>" for term, text in texts.items() if text)
        self.body.append(f"<dl>{''.join(items)}</dl>")

    @contextmanager
    def block(self, style: str) -> Iterator[None]:
        """`style` is a class of page.html."""
        self.body.append(f'<div class="{style}">')
        yield
        self.body.append("</div>")

    @contextmanager
    def folded(self, title: str, is_open: bool = False) -> Iterator[None]:
        """Left out if nothing is put in it."""
        start = len(self.body)
        yield
        if self.body[start:]:
            self.body.insert(start, f"<details{' open' if is_open else ''}><summary>{_text(title)}</summary>")
            self.body.append("</details>")

    def warning(self, text: str) -> None:
        self.body.append(f'<p class="warning"><b>Warning:</b> {_text(text)}</p>')

    def cards(self, *cards: Card) -> None:
        made = (
            f"<div>{_text(c.name)}<b>{_text(_on_a_card(c.value))}</b><small>{_text(c.remark)}</small></div>"
            for c in cards
        )
        self.body.append(f'<div class="cards">{"".join(made)}</div>')

    def choice(self, name: str, options: Sequence[str]) -> None:
        buttons = (
            f'<label><input type="radio" name="{name}" value="{at}"{"" if at else " checked"}>'
            f"{_text(option)}</label>"
            for at, option in enumerate(options)
        )
        self.body.append(f'<div class="choice">{"".join(buttons)}</div>')

    def picker(self, name: str, times: Sequence[str], opening: int = 0) -> None:
        self.data["pickers"][name] = times
        slider = f'<input type="range" name="{name}" min="0" max="{len(times) - 1}" value="{opening}">'
        hidden = "" if len(times) > 1 else " hidden"
        self.body.append(f'<label class="picker"{hidden}>Time{slider}<output></output></label>')

    def table(
        self,
        header: Sequence[object],
        rows: Iterable[Sequence[object]],
        title: str = "",
        best: int | None = None,
    ) -> None:
        """A cell that is a tuple has its later parts in small print. The column `best` stands out."""

        def cell(content: object, tag: str, column: int) -> str:
            first, *rest = content if isinstance(content, tuple) else [content]
            small = "".join(f"<small>{_text(part)}</small>" for part in rest if part)
            style = ' class="best"' if column == best else ""
            return f"<{tag}{style}>{_text(first)}{small}</{tag}>"

        def row(cells: Sequence[object], tag: str) -> str:
            return "<tr>" + "".join(cell(each, tag, column) for column, each in enumerate(cells)) + "</tr>"

        lines = row(header, "th") + "".join(row(cells, "td") for cells in rows)
        self.subsection(title)
        self.body.append(f'<div class="scroll"><table>{lines}</table></div>')

    def chart(self, name: str, traces: list[dict[str, Any]], **layout: Any) -> None:
        charts = self.data["charts"]
        name = f"{name}-{len(charts)}" if name in charts else name
        self.body.append(f'<div id="{name}"></div>')
        charts[name] = {"traces": traces, "layout": layout}


def chart_text(name: object, width: int = 40) -> str:
    """Plotly reads a subset of HTML in its labels."""
    text = printable(name)
    return escape(text if len(text) <= width else text[: width - 1] + "…", quote=False)


def _on_a_card(value: str) -> str:
    return value if len(value) <= CARD_CHARACTERS else shortened(value)


def is_report(html: str) -> bool:
    """Whether a page opens as page.html does."""
    return html.startswith("<!doctype html>") and " · simtoll</title>" in html


def write_page(page: Page, path: Path) -> None:
    from plotly.offline import get_plotlyjs

    assets = resources.files(__package__)
    data = json.dumps(page.data, separators=(",", ":"), allow_nan=False, default=lambda array: array.tolist())
    text = Template((assets / "page.html").read_text("utf-8")).substitute(
        title=_text(page.title),
        subtitle=_text(page.subtitle),
        body="\n".join(page.body),
        credits=_text("".join(f"{credit}. " for credit in page.credits)),
        version=__version__,
        data=data.replace("<", "\\u003c"),  # or a name could close the script element
        plotly=get_plotlyjs(),
        script=(assets / "page.js").read_text("utf-8"),
    )
    with atomic(path) as file:
        file.write(text.encode(errors="replace"))


def _text(value: object) -> str:
    return escape(printable(value))
