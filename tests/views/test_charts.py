import io

import pytest
from rich.console import Console

from simtoll.views.charts import table
from simtoll.views.numbers import short
from simtoll.views.report.page import Card, Page


@pytest.mark.parametrize(
    ("value", "text"),
    [(2_783_670, "2.78M"), (-999_600, "-1.00M"), (123_456, "123k"), (2.67e10, "26.7B"), (1.6e17, "1.6e17")],
)
def test_a_short_number(value, text):
    assert short(value) == text


@pytest.mark.parametrize("width", range(12, 50, 3))
def test_a_table_of_any_width_cuts_no_number_and_shortens_no_name(width):
    made, screen = table("", "a", "b", "c"), Console(file=io.StringIO(), width=width)
    made.add_row("10001", "2,783,670", "-26,675,313,057", "12.50")
    screen.print(made)
    cells = screen.file.getvalue().splitlines()[1].split()
    whole = ["10001", "2,783,670", "-26,675,313,057", "12.50"]
    assert cells == (whole if width >= 40 else ["10001", "2.78M", "-26.7B", "12.50"][: len(cells)])
    assert len(cells) == 4 or width < 27


def test_a_card_shortens_only_what_it_cannot_hold():
    page = Page("", "")
    page.cards(Card("a", "+26,675,313,057"), Card("b", "+2,783,670"))
    assert ("<b>+26.7B</b>" in page.body[0], "<b>+2,783,670</b>" in page.body[0]) == (True, True)
