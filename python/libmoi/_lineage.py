"""Which variables, parameters and expressions two models have in common, as one is a copy of the other."""

from __future__ import annotations

import math
import os
from typing import NamedTuple


class Counts(NamedTuple):
    """Things are only ever added, so a count stands for all those with a lower number."""

    variables: float
    parameters: float
    lines: float


_ALL = Counts(math.inf, math.inf, math.inf)


class Lineage:
    """A model's identity, and its ancestors. It holds no model, so a solution can keep it and be pickled."""

    __slots__ = ("_changes", "_inherited", "_token", "state")

    def __init__(self) -> None:
        self._token = os.urandom(16)
        # For each ancestor, the oldest first, and then for the model itself: what it still has of that one.
        self._inherited = {self._token: _ALL}
        self._changes = 0
        # Two models with the same state differ at most in their parameters' values and their starts.
        self.state = (self._token, 0)

    def note_change(self) -> None:
        self._changes += 1
        self.state = (self._token, self._changes)

    def child(self, kept: Counts) -> Lineage:
        """That of a model which is made from this one, and has so many of its things."""
        child = Lineage()
        of_ancestors = {token: _least(counts, kept) for token, counts in self._inherited.items()}
        child._inherited = of_ancestors | child._inherited
        child.state = self.state
        return child

    def in_common(self, other: Lineage) -> Counts | None:
        """None if the two are not related."""
        for token in reversed(self._inherited):
            if token in other._inherited:
                return _least(self._inherited[token], other._inherited[token])
        return None


def _least(first: Counts, second: Counts) -> Counts:
    return Counts(*map(min, first, second))
