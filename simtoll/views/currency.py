"""The scenario's label for money: "revenue (SEK)" as a heading, and "48,844 SEK" in a sentence."""

from typing import NamedTuple

from simtoll.analysis.comparable import shared_currency
from simtoll.analysis.either_response import criteria_of
from simtoll.analysis.measures import MEASURES, Totals, Unit
from simtoll.model.scenario import Scenario
from simtoll.views.numbers import figure
from simtoll.views.terminal import printable


class Currency(NamedTuple):
    """Without a label it changes nothing. The label is the user's text, for each medium to escape."""

    label: str | None = None
    objective_is_money: bool = False

    @classmethod
    def of(cls, *scenarios: Scenario) -> "Currency":
        return cls(shared_currency(*scenarios), criteria_of(*scenarios).in_money)

    @property
    def suffix(self) -> str:
        return f" {printable(self.label)}" if self.label else ""

    def amount(self, number: str) -> str:
        return number + self.suffix

    def heading(self, title: str) -> str:
        return f"{title} ({printable(self.label)})" if self.label else title

    def for_measure(self, name: str) -> "Currency":
        """Without the label, unless the measure is money."""
        unit = MEASURES[name].unit
        is_money = unit == Unit.MONEY or (unit == Unit.OBJECTIVE and self.objective_is_money)
        return self if is_money else Currency()

    def total(self, totals: Totals, name: str) -> str:
        """A measure's figure, with the label if it is money."""
        return self.for_measure(name).amount(figure(totals.get(name)))

    def title(self, name: str) -> str:
        """The heading of a measure."""
        return self.for_measure(name).heading(MEASURES[name].title)

    def column(self, name: str) -> str:
        """The same by the measure's name, which is shorter."""
        return self.for_measure(name).heading(name.replace("_", " "))
