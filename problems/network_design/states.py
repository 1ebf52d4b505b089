"""Lists the ways in which each site, contract, market and transport option can be run over the cycles."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Ints
from cat.problems.modelling.linear import Linear
from cat.problems.modelling.model import Model
from cat.problems.network_design.variables import Variables

MOST_STATES = 400
"""For one owner. With more, those with the most changes are left to the sub-MIPs."""

CLOSED = -2
Moves = Callable[[int, int], Iterator[tuple[int, list[int]]]]
"""From a choice and a cycle: each choice that may follow in that cycle, with the columns that it sets."""


def list_states(model: Model, variables: Variables, owner: Ints, cycle: Ints) -> tuple[sparse.csr_array, Ints]:
    """A row for each state with 1 in the columns that it sets, and the owner of each row."""
    cycles = int(variables.use.index["cycle"].max()) + 1
    forced: dict[tuple[int, int], set[int]] = defaultdict(set)
    for column in np.flatnonzero((model.lower > 0) & (owner != NONE)).tolist():
        forced[owner[column], cycle[column]].add(column)
    barred = set(np.flatnonzero((model.upper == 0) & (owner != NONE)).tolist())

    def paths(who: int, moves: Moves, choice: int, now: int, changes: int) -> Iterator[list[int]]:
        if now == cycles:
            yield []
            return
        for following, columns in moves(choice, now):
            left = changes - (now > 0 and following != choice)
            if left >= 0 and barred.isdisjoint(columns) and forced.get((who, now), set()).issubset(columns):
                yield from (columns + rest for rest in paths(who, moves, following, now + 1, left))

    states: list[list[int]] = []
    owners: list[int] = []
    plain = (_plain_moves(choice, owner) for choice in (variables.contract, variables.policy, variables.option))
    for who, start, moves in (entry for kind in (_site_moves(variables, owner), *plain) for entry in kind):
        for changes in range(min(2, cycles - 1), -1, -1):
            found = list(islice(paths(who, moves, start, 0, changes), MOST_STATES + 1))
            if len(found) <= MOST_STATES:
                break
        states += found
        owners += [who] * len(found)
    columns = np.array([column for state in states for column in state], dtype=np.int32)
    starts = np.cumsum([0, *map(len, states)], dtype=np.int32)
    matrix = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(states), model.width))
    return matrix, np.array(owners, dtype=np.int64)


def _plain_moves(choice: Linear, owner: Ints) -> Iterator[tuple[int, int, Moves]]:
    """Owners that choose afresh in each cycle: one of their columns, or none."""
    columns: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for column, cycle in zip(choice.single_columns().tolist(), choice.index["cycle"].tolist(), strict=True):
        columns[owner[column]][cycle].append(column)

    def moves_among(by_cycle: dict[int, list[int]]) -> Moves:
        def moves(_: int, cycle: int) -> Iterator[tuple[int, list[int]]]:
            yield NONE, []
            yield from ((place, [column]) for place, column in enumerate(by_cycle[cycle]))

        return moves

    return ((who, NONE, moves_among(by_cycle)) for who, by_cycle in columns.items())


def _site_moves(variables: Variables, owner: Ints) -> Iterator[tuple[int, int, Moves]]:
    index = variables.use.index
    site_column = variables.site_column.index.at(index, variables.site_column.single_columns(), NONE)
    parts = [variables.use.single_columns(), site_column, variables.opening.single_columns()]
    parts += [variables.closed.single_columns(), index["parent"], variables.may_reopen]
    table: dict[int, dict[int, dict[int, list[int]]]] = defaultdict(lambda: defaultdict(dict))
    keys = zip(index["platform"].tolist(), index["cycle"].tolist(), strict=True)
    for (platform, cycle), row in zip(keys, np.column_stack(parts).tolist(), strict=True):
        if row[0] != NONE:
            table[owner[row[0]]][cycle][platform] = row
    running = index["in_place"] & (index["cycle"] == 0)
    start = dict(zip(owner[parts[0][running]].tolist(), index["platform"][running].tolist(), strict=True))

    def moves_among(by_cycle: dict[int, dict[int, list[int]]]) -> Moves:
        def moves(current: int, cycle: int) -> Iterator[tuple[int, list[int]]]:
            if current >= 0:
                *_, closing, _, may_reopen = by_cycle[cycle][current]
                yield NONE if may_reopen else CLOSED, [closing]
            else:
                yield current, []
            for platform, (use, site, opening, _, parent, _) in by_cycle[cycle].items():
                if current in (platform, parent):
                    columns = (use, site, opening if current == parent else NONE)
                    yield platform, [column for column in columns if column != NONE]

        return moves

    return ((who, start.get(who, NONE), moves_among(by_cycle)) for who, by_cycle in table.items())
