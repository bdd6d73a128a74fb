"""Collects what is wrong with the input, so that one attempt shows several problems."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

import numpy as np

from simtoll.errors import InputError

Notes = list[str]  # what was left out, assumed or found suspicious
_MOST_PROBLEMS = 12
_MOST_NAMES = 5
_LONGEST_NAME = 60


class Problems:
    """The problems of one source. As a context, it raises them together on leaving."""

    def __init__(self, source: object) -> None:
        self.source = source
        self._messages: list[str] = []
        self._unshown = 0

    def __enter__(self) -> "Problems":
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        if error_type is None:
            self.stop()

    def add(self, cause: str, line: int | None = None) -> None:
        if len(self._messages) < _MOST_PROBLEMS:
            self._messages.append(f"{place(self.source, line)}: {cause}".replace("\n", "\\n"))
        else:
            self._unshown += 1

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep the InputError of a block for later, and carry on after it."""
        try:
            yield
        except InputError as error:
            self._messages.append(str(error))

    def stop(self) -> None:
        """Raise what has been found so far, if anything."""
        more = [f"{self.source}: and {counted(self._unshown, 'more problem')}"] if self._unshown else []
        if self._messages:
            raise InputError("\n".join(self._messages + more))


def place(source: object, line: int | None) -> str:
    return f"{source}, line {line}" if line else str(source)


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_NAME else text[:_LONGEST_NAME] + "...")


def counted(count: float, noun: str) -> str:
    figure = f"{count:,.0f}" if count >= 1000 else f"{count:.4g}"
    return f"{figure} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[object] | np.ndarray) -> str:
    shown = ", ".join(str(name)[:_LONGEST_NAME] for name in names[:_MOST_NAMES])
    return shown if len(names) <= _MOST_NAMES else f"{shown} and {len(names) - _MOST_NAMES:,} more"


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message that offers the nearest known word, if one is near."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower()[:_LONGEST_NAME], by_lower_case, n=1, cutoff=0.6)
    return f"; did you mean {quoted(by_lower_case[nearest[0]])}?" if nearest else ""
