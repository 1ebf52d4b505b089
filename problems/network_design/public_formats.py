"""The public facility location formats, read into the same tables that a planner would write."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from cat.problems.errors import Fault, InputError
from cat.problems.modelling.arrays import Array, Floats
from cat.problems.network_design.schema import TABLES
from cat.problems.tables.schema import LARGEST_NUMBER
from cat.problems.tables.table import Table
from cat.problems.tables.text import read_text

CAPACITY_WORD = "capacity"


class Numbers:
    """A file of numbers parted by white space, taken in order. The word `capacity` may stand for one."""

    def __init__(self, path: Path, capacity: float | None) -> None:
        self.source, self._text, self._taken = path.name, read_text(path), 0
        self.first_line = self._text.lstrip().partition("\n")[0].split()
        words = self._text.split()
        self.needs_capacity = CAPACITY_WORD in words
        if self.needs_capacity:
            if capacity is None:
                raise self.error(
                    words.index(CAPACITY_WORD), "the capacity is left open. Give it with --set capacity=..."
                )
            words = [repr(capacity) if word == CAPACITY_WORD else word for word in words]
        try:
            self._values = np.array(words, dtype=np.float64)
        except ValueError:
            self._values = np.array([_number(word) for word in words])
        wrong = ~((self._values >= 0) & (self._values <= LARGEST_NUMBER))
        if wrong.any():
            position = int(wrong.argmax())
            raise self.error(position, f'"{words[position][:40]}" is not a finite number of 0 or more.')

    def __len__(self) -> int:
        return len(self._values)

    def sizes(self, count: int) -> list[int]:
        sizes = self.take("the sizes", count)
        if (sizes < 1).any() or (sizes != np.round(sizes)).any():
            raise self.error(0, "the file must start with its sizes, as whole numbers above 0.")
        return [int(size) for size in sizes]

    def take(self, what: str, *shape: int) -> Floats:
        end = self._taken + int(np.prod(shape, dtype=object))
        if end > len(self):
            raise self.error(len(self), f"the file ends within {what}: {end - len(self):,} more numbers are needed.")
        values, self._taken = self._values[self._taken : end], end
        return values.reshape(shape)

    def finish(self) -> None:
        if self._taken < len(self):
            raise self.error(self._taken, f"{len(self) - self._taken:,} numbers are left over. Is the format right?")

    def error(self, position: int, cause: str) -> InputError:
        ends = np.cumsum([len(line.split()) for line in self._text.splitlines()] or [0])
        line = min(int(np.searchsorted(ends, position, side="right")), len(ends) - 1)
        return InputError(Fault(cause, self.source, line + 1))

    def likely_format(self) -> str:
        """`orlib` and `avella` files hold as many numbers, but an `orlib` file's second line has just two."""
        if len(self.first_line) in (3, 4):
            return "two-echelon"
        lines = [len(words) for line in self._text.lstrip()[:20_000].splitlines() if (words := line.split())]
        if len(self.first_line) == 2 and len(lines) > 2 and self._values[1] != 2:
            sites = int(self._values[0])
            if self.needs_capacity or set(lines[1 : 1 + min(sites, 100)]) == {2}:
                return "orlib"
            if lines[1] > 2 and self._values[1] in np.cumsum(lines[1:]):
                return "avella"
        raise InputError(Fault("its format is not clear from its content. Name it with --format.", self.source))


def read_orlib(numbers: Numbers) -> list[Table]:
    """Beasley's OR-Library: each cost is for all of a customer's demand."""
    sites, customers = numbers.sizes(2)
    capacity, fixed_cost = numbers.take("the sites", sites, 2).T
    rows = numbers.take("the customers", customers, 1 + sites)
    demand = rows[:, 0]
    return _one_echelon(capacity, fixed_cost, demand, rows[:, 1:].T / np.where(demand > 0, demand, 1.0))


def read_avella(numbers: Numbers) -> list[Table]:
    """Avella and Boccia 2009."""
    sites, customers = numbers.sizes(2)
    demand, capacity = numbers.take("the demands", customers), numbers.take("the capacities", sites)
    fixed_cost = numbers.take("the fixed costs", sites)
    return _one_echelon(capacity, fixed_cost, demand, numbers.take("the unit costs", sites, customers))


def read_two_echelon(numbers: Numbers) -> list[Table]:
    """Fernandes et al. 2014, Mauri et al. 2021. Each product has its own capacities, so its own activities."""
    *counts, count = numbers.sizes(4) if len(numbers.first_line) == 4 else [*numbers.sizes(3), 1]
    demand = numbers.take("the demands", counts[2], count)
    plant_rows = numbers.take("the plants", counts[0], count + 1)
    first_leg = numbers.take("the costs to depots", count, counts[0], counts[1])
    depot_rows = numbers.take("the depots", counts[1], count + 1)
    second_leg = numbers.take("the costs to customers", count, counts[1], counts[2])
    plants, depots, customers = map(_names, ("plant", "depot", "customer"), counts)
    products, making, passing = (_names(stem, count) for stem in ("product", "make", "pass"))
    sites, rows = np.append(plants, depots), np.vstack([plant_rows, depot_rows])
    lanes = zip(_grid(products, plants, depots), _grid(products, depots, customers), strict=True)
    product, origin, destination = (np.append(*legs) for legs in lanes)
    customer, wanted = _grid(customers, products)
    activity = np.append(np.tile(making, len(plants)), np.tile(passing, len(depots)))
    activities = np.append(making, passing)
    return [
        Table.of(TABLES["sites"], site=sites, fixed_cost=rows[:, -1]),
        Table.of(TABLES["customers"], customer=customer, product=wanted, demand=demand.ravel()),
        Table.of(
            TABLES["lanes"],
            origin=origin,
            destination=destination,
            product=product,
            unit_cost=np.append(first_leg, second_leg),
        ),
        Table.of(TABLES["products"], product=products),
        Table.of(TABLES["activities"], activity=activities, kind=["fabrication"] * count + ["consolidation"] * count),
        Table.of(TABLES["activity_products"], activity=activities, product=np.tile(products, 2)),
        Table.of(TABLES["capacities"], site=np.repeat(sites, count), activity=activity, capacity=rows[:, :-1].ravel()),
    ]


READERS: dict[str, Callable[[Numbers], list[Table]]] = {
    "orlib": read_orlib,
    "avella": read_avella,
    "two-echelon": read_two_echelon,
}


def read_public(path: Path, file_format: str | None, capacity: float | None = None) -> dict[str, Table]:
    """`capacity` stands for the word in a file that leaves the capacity open."""
    numbers = Numbers(path, capacity)
    if capacity is not None and not numbers.needs_capacity:
        raise InputError(Fault("this file gives its own capacities, so --set capacity has no use.", path.name))
    tables = READERS[file_format or numbers.likely_format()](numbers)
    numbers.finish()
    return {table.schema.table: table for table in tables}


def _one_echelon(capacity: Floats, fixed_cost: Floats, demand: Floats, unit_cost: Floats) -> list[Table]:
    sites, customers = _names("site", len(capacity)), _names("customer", len(demand))
    origin, destination = _grid(sites, customers)
    return [
        Table.of(TABLES["sites"], site=sites, capacity=capacity, fixed_cost=fixed_cost),
        Table.of(TABLES["customers"], customer=customers, demand=demand),
        Table.of(TABLES["lanes"], origin=origin, destination=destination, unit_cost=unit_cost.ravel()),
    ]


def _names(stem: str, count: int) -> Array:
    return np.array([f"{stem}{number + 1}" for number in range(count)], dtype=object)


def _grid(*axes: Array) -> list[Array]:
    return [axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")]


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan
