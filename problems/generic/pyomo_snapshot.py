"""The model of a scenario as it was at one moment, since a program may change it to make the next scenario."""

from collections.abc import Iterable
from dataclasses import dataclass
from io import StringIO
from typing import Any, Self
from weakref import WeakValueDictionary

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.common.log import LoggingIntercept

from cat.problems.errors import InputError
from cat.problems.generic.pyomo_compiling import compile_block
from cat.problems.generic.pyomo_components import refuse_unsupported, variables_of
from cat.problems.modelling.model import Model
from cat.problems.two_stage.program import VECTORS

Stages = tuple[Model, list[Any], int]
"""A model, its variables, and how many of them, in front, are of the first stage."""
_LATEST: WeakValueDictionary[int, "Snapshot"] = WeakValueDictionary()
"""By the identity of its Pyomo model, which a snapshot keeps alive."""


def compile_stages(block: Any, first_stage: Any) -> Stages:
    if not hasattr(block, "component_data_objects"):
        raise InputError(f"a {type(block).__name__} is not a Pyomo model.")
    refuse_unsupported(block)
    is_one = isinstance(first_stage, str) or hasattr(first_stage, "ctype") or not isinstance(first_stage, Iterable)
    first = {id(one): one for entry in ([first_stage] if is_one else first_stage) for one in variables_of(block, entry)}
    with PauseGC():
        return *compile_block(block, list(first.values()), ()), len(first)


@dataclass(eq=False)
class Snapshot:
    block: Any
    first_stage: Any
    stages: Stages | str
    """Or why there are none."""
    is_latest: bool = True
    """Of those of its model."""

    @classmethod
    def of(cls, block: Any, first_stage: Any) -> Self:
        snapshot = cls(block, first_stage, _attempt(block, first_stage))
        if (earlier := _LATEST.get(id(block))) is not None and not isinstance(earlier.stages, str):
            earlier.is_latest = False
        _LATEST[id(block)] = snapshot
        return snapshot

    def content(self) -> Stages:
        if isinstance(self.stages, str):
            raise InputError(f"it shares its model, so that must be whole when the Scenario is made. {self.stages}")
        return self.stages

    def is_outdated(self) -> bool:
        if isinstance(now := _attempt(self.block, self.first_stage), str):
            return True
        old, new = self.content()[0], now[0]
        parts = (*VECTORS, "integer", "offset", "maximise")
        is_same = all(np.array_equal(getattr(old, part), getattr(new, part)) for part in parts)
        return not is_same or bool((old.matrix - new.matrix).count_nonzero())


def _attempt(block: Any, first_stage: Any) -> Stages | str:
    """The model may be unfinished, which is no fault yet. So nothing is raised, and Pyomo logs nothing."""
    try:
        with LoggingIntercept(StringIO(), "pyomo"):
            return compile_stages(block, first_stage)
    except Exception as error:
        return str(error)
