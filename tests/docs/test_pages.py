"""The comparison of examples with real output lets no wrong number through."""

import pytest

from tests.docs.pages import is_printed

PRINTED = """A schedule of 6 bands on u4 from 07:00 keeps 77.4% of the gain: 33,351
against 43,103.
surplus   0   -2,581   0.2
surplus   0   -9,000   0.7"""


@pytest.mark.parametrize(
    "line",
    ["6 bands on u4 from 07:00", "keeps 76.0%", "gain: 34,000 against 43,000.", "surplus 0 -9,100 0.8", ""],
)
def test_a_line_within_the_tolerance_is_found(line):
    assert is_printed(line, PRINTED, 0.03)


@pytest.mark.parametrize(
    "line",
    [
        "keeps 74.0%",
        "gain: 35,000 against 43,103",
        "gain: 33,351 against 43",
        "351 against",
        "of 7 bands",
        "on u5",
        "on u",
        "from 07:01",
        "surplus 0 2,581",
        "2,581 0.2",
        "surplus 0 -2,581 0.4",
        "surplus 0 -2,581 0.7",
        "loses 77.4%",
        "keeps 7…%",
    ],
)
def test_a_wrong_number_sign_or_word_is_not_found(line):
    assert not is_printed(line, PRINTED, 0.03)


def test_without_a_tolerance_every_digit_counts():
    assert is_printed("77.4% of the gain: 33,351", PRINTED, 0)
    assert not is_printed("77.5% of the gain: 33,351", PRINTED, 0)
    assert not is_printed("77.4% of the gain: 33,352", PRINTED, 0)
