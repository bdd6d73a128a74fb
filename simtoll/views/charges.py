"""What the views say of each charge, in one period or in a whole run."""

import numpy as np
from rich.table import Table

from simtoll.analysis.appraisal import TRAFFIC_UNITS
from simtoll.model.record import ChargeLog
from simtoll.model.scenario import Scenario
from simtoll.runs.reader import StoredRun
from simtoll.views.charts import joined, label, table_of_columns
from simtoll.views.currency import Currency
from simtoll.views.numbers import figure

LEFT_COLUMNS = ("charge", "per", "")


def price_in_words(price: float, per: str) -> str:
    """A price by the kilometre may need a third decimal."""
    return f"{price:z,.3f}".removesuffix("0") if per == "km" else f"{price:z,.2f}"


def charge_columns(scenario: Scenario, log: ChargeLog) -> dict[str, list[str]]:
    """Of several periods, it gives the range of each price and the sums of the rest."""
    prices, traffic, revenue = map(np.atleast_2d, log)
    charges, currency = scenario.settings.charges, Currency.of(scenario)
    ranges = (
        dict.fromkeys(price_in_words(end, each.per) for end in (own.min(), own.max()))
        for each, own in zip(charges, prices.T, strict=True)
    )
    return {
        "charge": [each.name for each in charges],
        currency.heading("price"): [" to ".join(ends) for ends in ranges],
        "per": [each.per for each in charges],
        "traffic": [figure(round(total)) for total in traffic.sum(axis=0)],
        "": [TRAFFIC_UNITS[each.per] for each in charges],
        currency.heading("revenue"): [figure(total) for total in revenue.sum(axis=0)],
    }


def charges_table(scenario: Scenario, log: ChargeLog) -> Table:
    columns = charge_columns(scenario, log)
    names = [label(name, 20) for name in columns["charge"]]
    return table_of_columns({**columns, "charge": names}, LEFT_COLUMNS, "Charges")


def charge_rows(run: StoredRun) -> list[tuple[str, str, str, str]]:
    """Each charge's name, price, traffic and revenue in the whole run, with their units."""
    if not run.scenario.charges:
        return []
    rows = zip(*charge_columns(run.scenario, run.charge_log()).values(), strict=True)
    amount = Currency.of(run.scenario).amount
    return [
        (name, f"{amount(price)} a {per}", f"{traffic} {unit}", amount(revenue))
        for name, price, per, traffic, unit, revenue in rows
    ]


def charge_lines(run: StoredRun) -> list[str]:
    return [
        joined(f"{label(name)}: {price}", traffic, f"revenue {revenue}")
        for name, price, traffic, revenue in charge_rows(run)
    ]
