"""The components of a Pyomo model and their names, whether it was built with pyomo.environ or pyomo.kernel."""

from collections import Counter
from typing import Any

import pyomo.environ as pyo
from pyomo.core.kernel.base import ICategorizedObject, ICategorizedObjectContainer
from pyomo.core.kernel.constraint import IConstraint
from pyomo.core.kernel.objective import IObjective
from pyomo.core.kernel.sos import ISOS
from pyomo.core.kernel.variable import IVariable

from cat.problems.errors import InputError
from cat.problems.generic.file_model import distinct
from cat.problems.modelling.blocks import file_safe

_UNSUPPORTED = {
    "SOSConstraint",
    "Disjunct",
    "Disjunction",
    "LogicalConstraint",
    "Complementarity",
    "DerivativeVar",
}


def refuse_unsupported(block: Any) -> None:
    if _is_kernel(block):
        for sos in block.components(ctype=ISOS, active=True):
            raise InputError(f'"{sos.name}" is an SOS constraint. Only linear constraints are solved.')
        return
    if not block.is_constructed():
        raise InputError("This Pyomo model is abstract. Call create_instance() first.")
    for component in block.component_objects(active=True, descend_into=True):
        if component.ctype.__name__ in _UNSUPPORTED:
            raise InputError(f'"{component.name}" is a {component.ctype.__name__}. Only linear constraints are solved.')


def objectives_of(block: Any) -> list[Any]:
    return _active(block, IObjective if _is_kernel(block) else pyo.Objective)


def constraints_of(block: Any) -> list[Any]:
    return _active(block, IConstraint if _is_kernel(block) else pyo.Constraint)


def variables_of(block: Any, entry: Any) -> list[Any]:
    """`entry` is a variable of the model, a container of them, or the name of either."""
    if _is_kernel(block):
        found = _kernel_named(block, entry) if isinstance(entry, str) else entry
        if _is_kernel(found) and found.ctype is IVariable and _lies_in(found, block):
            return list(found.components(active=None)) if isinstance(found, ICategorizedObjectContainer) else [found]
    else:
        found = block.find_component(entry) if isinstance(entry, str) else entry
        if getattr(found, "ctype", None) is pyo.Var and found.model() is block.model():
            return list(found.values()) if found.is_indexed() else [found]
    raise InputError(f'"{entry}" is not a variable of its model.')


def names_of(components: list[Any]) -> list[str]:
    """No two are the same. Those that would be, such as x[1] and x["1"], get Pyomo's own spelling."""
    names = [*map(_name, components)]
    if len(counts := Counter(names)) == len(names):
        return names
    pairs = zip(components, names, strict=True)
    return distinct([file_safe(one.name or name) if counts[name] > 1 else name for one, name in pairs], names)


def _name(component: Any) -> str:
    if not _is_kernel(component):
        index, owner = component.index(), component.parent_component()
    elif component.parent is not None and component.parent.ctype is component.ctype:
        index, owner = component.storage_key, component.parent
    else:
        index, owner = None, component
    parts = () if index is None else index if isinstance(index, tuple) else (index,)
    suffix = f"({','.join(file_safe(str(part)) for part in parts)})" if parts else ""
    return file_safe(owner.name or "unnamed") + suffix


def _is_kernel(component: Any) -> bool:
    return isinstance(component, ICategorizedObject)


def _active(block: Any, kind: Any) -> list[Any]:
    found = (
        block.components(kind, active=True) if _is_kernel(block) else block.component_data_objects(kind, active=True)
    )
    return list(found)


def _kernel_named(container: Any, name: str) -> Any:
    for child in container.children():
        if child.name == name:
            return child
        is_above = isinstance(child, ICategorizedObjectContainer) and name.startswith(child.name)
        if is_above and (found := _kernel_named(child, name)) is not None:
            return found
    return None


def _lies_in(component: Any, block: Any) -> bool:
    return component is block or (component is not None and _lies_in(component.parent, block))
