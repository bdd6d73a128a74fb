"""The credit of a town made from a map. It is in the scenario's name, which every run keeps."""

from pathlib import Path

from simtoll.model.scenario import Scenario
from simtoll.runs.output.files import atomic

CREDIT_FILE = "CREDIT.txt"
ROADS_CREDIT = "© OpenStreetMap contributors, ODbL"
INVENTED = "invented demand"
_MARKS = ("OpenStreetMap", INVENTED)  # these still match a name that its owner has reworded


def with_credit(name: str) -> str:
    return f"{name} ({INVENTED}; roads {ROADS_CREDIT})"


def credit_of(scenario: Scenario) -> str | None:
    """The scenario's name, if it credits the roads or says that the demand is invented."""
    return scenario.name if any(mark in scenario.name for mark in _MARKS) else None


def write_credit(scenario: Scenario, folder: Path) -> None:
    """Beside tables, which have no place for a remark."""
    credit = credit_of(scenario)
    if credit:
        with atomic(folder / CREDIT_FILE) as file:
            file.write(f"{credit}\n".encode(errors="replace"))
