"""Finds variables and parameters by their names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from . import _lines
from ._errors import InputError
from ._lines import PARAMETER, VARIABLE, Codes


class NameIndex:
    def __init__(self, of_variables: Sequence[str], of_parameters: Sequence[str]) -> None:
        self.counts = len(of_variables), len(of_parameters)
        self._codes: dict[str, list[int]] = defaultdict(list)
        # The names such as `flow[2]`, by the part before each bracket.
        self._items: dict[str, list[str]] = defaultdict(list)
        for kind, names in ((VARIABLE, of_variables), (PARAMETER, of_parameters)):
            for code, name in zip(_lines.codes_of(kind, np.arange(len(names))).tolist(), names, strict=True):
                self._codes[name].append(code)
                stem = name
                while stem := stem.rpartition("[")[0]:
                    self._items[stem].append(name)

    def codes_of(self, name: str) -> Codes:
        """That of the one with this name, or else those of the array's items."""
        is_scalar = name in self._codes
        names = [name] if is_scalar else self._items.get(name, [])
        if not name or not names:
            raise InputError(f"no variable or parameter is named {name!r}")
        codes = np.array([self._codes[item][0] for item in names], dtype=np.int64)
        if any(len(self._codes[item]) > 1 for item in names) or len(np.unique(_lines.kinds_of(codes))) > 1:
            raise InputError(f"several variables and parameters are named {name!r}")
        return codes.reshape(()) if is_scalar else codes
