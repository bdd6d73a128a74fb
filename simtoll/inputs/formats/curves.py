"""The delay curves in a table of links. Only the equilibrium uses them, so only it hears of their faults."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from simtoll.inputs import limits
from simtoll.inputs.diagnostics import Notes
from simtoll.inputs.tables.cells import Table
from simtoll.inputs.tables.headings import plain
from simtoll.inputs.tables.sheet import ColumnSpec, Sheet
from simtoll.model.arrays import Floats, Ints
from simtoll.model.sections import MAX_BETA


@dataclass(frozen=True, eq=False)
class RawBpr:
    alpha: Floats  # NaN where the file gives none
    beta: Floats
    faults: str  # the text of an InputError, if there are any
    notes: Notes

    def of_rows(self, rows: Ints) -> "RawBpr":
        return replace(self, alpha=self.alpha[rows], beta=self.beta[rows])


def with_curve_columns(
    columns: Sequence[ColumnSpec], sheet: Sheet, alpha: str, beta: str
) -> list[ColumnSpec]:
    """A table's other columns, and those of the BPR curve under the names that its format gives them."""
    headings = sheet.header(columns).cells
    taken = [plain(headings[at]) for column in columns for at in column.places_in(headings)]
    alphas, betas = "VDF_alpha1 VDF_alpha alpha bpr_alpha bpr_b", "VDF_beta1 VDF_beta beta bpr_beta bpr_power"
    power = ColumnSpec(beta, f"{betas} power", optional=True, spare=True)
    # TNTP's b is alpha only beside a power, and where it is not the second node of A and B.
    if power.places_in(headings) and "b" not in taken:
        alphas += " b"
    return [*columns, ColumnSpec(alpha, alphas, optional=True, spare=True), power]


def read_curves(links: Table, alpha_name: str, beta_name: str) -> RawBpr:
    for name, meaning, tntp_name in ((alpha_name, "alpha", "b"), (beta_name, "beta", "power")):
        if plain(links.headings.get(name, "")) == tntp_name:
            links.note(
                f"the column {links.headings[name]} is read as the delay curve's {meaning}, as in TNTP"
            )
    table = links.for_spare(alpha_name, beta_name)
    table.notes = []
    alpha, beta = (table.numbers(name, blank=np.nan) for name in (alpha_name, beta_name))
    flat = alpha == 0
    steep = (beta > MAX_BETA) & (beta <= limits.FIGURE)
    table.refuse_cells(beta_name, steep & ~flat, f"must be at most {MAX_BETA}")
    concave = (beta > 0) & (beta < 1)
    beta[flat & (concave | steep)] = 1  # the same flat curve, without 0 x infinity
    if not np.isnan([alpha, beta]).all():
        table.note_rows("network.alpha is used for {} with no " + alpha_name, np.isnan(alpha))
        table.note_rows("network.beta is used for {} with no " + beta_name, np.isnan(beta) & ~flat)
    return RawBpr(alpha, beta, str(table.errors), table.notes)
