"""A DataFrame that prints as a person would write it."""

import pandas as pd

from simtoll.views.numbers import LEAST_SHOWN, figure


class ReadableFrame(pd.DataFrame):
    """pandas prints a column that holds both millions and a tiny gap in powers of ten. Values stay exact."""

    @property
    def _constructor(self) -> type["ReadableFrame"]:
        return ReadableFrame

    def __repr__(self) -> str:
        with pd.option_context("display.float_format", _readable):
            return super().__repr__()

    def _repr_html_(self) -> str | None:
        with pd.option_context("display.float_format", _readable):
            return super()._repr_html_()


def _readable(value: float) -> str:
    if float(value).is_integer():
        return f"{value:z,.0f}"
    return figure(value) if LEAST_SHOWN <= abs(value) < float("inf") else f"{value:.2g}"
