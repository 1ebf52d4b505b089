"""The countries of a network's places, for the rules on duties, taxes and transfer prices."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any, suggestion
from cat.problems.modelling.arrays import NONE, Array, Ints, pick
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.places.gazetteer import Gazetteer
from cat.problems.tables import cells
from cat.problems.tables.account import quoted
from cat.problems.tables.lookup import Axis, Lookup

NAMED_IN = {
    "duties": ("from_country", "to_country"),
    "transfer_prices": ("from_country", "to_country"),
    "taxes": ("country",),
}
PLACES = {"site": "sites", "vendor": "vendors", "customer": "customers"}
CROSSING = ("from_country", "to_country", "product", "period")


@dataclass(frozen=True)
class Borders:
    """A country is one, however it is spelled: "US", "USA" and "United States" are the same."""

    names: list[str]
    axis: Axis
    of_places: dict[str, Ints]
    """For sites, vendors and customers: the country of each code of a place, or NONE."""

    @classmethod
    def read(cls, catalogue: Catalogue) -> Self | None:
        """None if no table asks for countries."""
        tables, default = catalogue.tables, catalogue.settings.country or ""
        if not any(len(tables[name]) for name in NAMED_IN):
            return None
        gazetteer, names, codes, spellings = Gazetteer(), list[str](), dict[str, int](), dict[str, int]()

        def add(text: str) -> int:
            key = gazetteer.country_code(text) or cells.folded(text)
            names.extend([text] * (key not in codes))
            return spellings.setdefault(text, codes.setdefault(key, len(codes)))

        of_places = {}
        for key, table in PLACES.items():
            places, rules = catalogue.axes[key].frame(key), catalogue[table]
            coded = np.array([add(text) if text else np.nan for text in rules.table["country"]], dtype=np.float64)
            found = rules.having("country", coded).attribute(places, "country", add(default) if default else NONE)
            of_places[key] = np.full(len(catalogue.labels["place"]), NONE)
            of_places[key][places[key]] = found
        known, faults = list(names), list[Fault]()
        for table, column, text in ((t, c, text) for t in NAMED_IN for c in NAMED_IN[t] for text in tables[t].names(c)):
            if add(text) >= len(known) and not gazetteer.country_code(text):
                cause = f'no place is in a country "{text}".{suggestion(text, known)}'
                faults.append(tables[table].matching(column, text).fault(0, column, cause))
        raise_any(faults)
        return cls(names, Axis("country", spellings), of_places)

    def lookup(self, catalogue: Catalogue, table: str) -> Lookup:
        """In which the row that names most wins."""
        faults: list[Fault] = []
        axes = catalogue.axes | dict.fromkeys(NAMED_IN[table], self.axis)
        rules = Lookup(catalogue.tables[table], axes, faults, by_count=True)
        raise_any(faults)
        return rules

    def placed(self, arcs: Frame) -> Frame:
        """With `from_country`, `to_country`, and whether the arc `crosses` a border, and is then a `transfer`."""
        start, end = (
            np.where(arcs[other] == NONE, self.of_places["site"][arcs[key]], self.of_places[other][arcs[key]])
            for key, other in (("origin", "vendor"), ("destination", "customer"))
        )
        crosses = (start != end) & (start != NONE) & (end != NONE)
        is_own = (arcs["vendor"] == NONE) & (arcs["customer"] == NONE)
        return arcs.having(from_country=start, to_country=end, crosses=crosses, transfer=crosses & is_own)

    def of_sites(self, sites: Ints) -> Array:
        return pick(self.of_places["site"], sites, NONE)

    def unplaced(self, catalogue: Catalogue, cause: str, *keys: str) -> Iterator[Fault]:
        for key in keys:
            codes = catalogue[PLACES[key]].codes[key]
            if len(rows := np.flatnonzero(self.of_places[key][codes] == NONE)):
                table = catalogue.tables[PLACES[key]]
                yield table.fault(rows[0], "country", f"{quoted(table.where(rows).names(key))}: {cause}")


def values_of(catalogue: Catalogue, frame: Frame) -> Array:
    """The `value` of each entry's product; NaN if it has none."""
    return catalogue["products"].value(frame, "value", np.nan)


def refuse_without_value(catalogue: Catalogue, frame: Frame, purpose: str) -> None:
    if len(frame):
        names = quoted(catalogue.labels["product"][code] for code in np.unique(frame["product"]).tolist())
        fault = Fault(f"{names} needs a value, {purpose}", catalogue.tables["products"].source, column="value")
        rows = catalogue["products"].row_for(frame, None)
        row = catalogue.tables["products"].fault(rows[0], "value", "").row if rows[0] != NONE else None
        raise InputError(replace(fault, row=row))
