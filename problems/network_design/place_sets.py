"""The places that one word stands for in a rule: a name, a group, a type or a region."""

from dataclasses import dataclass

import numpy as np

from cat.problems.errors import InputError, suggestion
from cat.problems.modelling.arrays import NONE, Bools
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.network import Network
from cat.problems.tables import cells
from cat.problems.tables.table import Table

OUTSIDERS = {"origin": "vendor", "destination": "customer"}


@dataclass(frozen=True)
class PlaceSet:
    """By the code of a place. At the origin of an arc the outsiders are vendors, and at its destination customers."""

    end: str
    sites: Bools
    outsiders: Bools

    def holds(self, arcs: Frame) -> Bools:
        return np.where(arcs[OUTSIDERS[self.end]] == NONE, self.sites[arcs[self.end]], self.outsiders[arcs[self.end]])


class PlaceSets:
    def __init__(self, catalogue: Catalogue, network: Network) -> None:
        self._catalogue, self._size, self._sites = catalogue, len(network.labels["place"]), network.facilities.sites
        self._outsiders = {"origin": network.supply.vendors, "destination": network.demand.customers}
        self._found: dict[tuple[str, str], PlaceSet] = {}

    def named(self, table: Table, row: int, end: str) -> PlaceSet:
        """A blank is all. A word with several meanings has the first, with a warning if they differ."""
        word = table[end][row]
        if (end, word) not in self._found:
            meanings = self._meanings(word, end) or self._meanings(self._respelled(word), end)
            if not meanings:
                kinds = "vendor or site" if end == "origin" else "site or customer"
                cause = f'there is no {kinds}, group or region "{word}".{suggestion(word, self._words)}'
                raise InputError(table.fault(row, end, cause))
            (noun, first), *others = meanings.items()
            for other, places in others:
                if (places.sites != first.sites).any() or (places.outsiders != first.outsiders).any():
                    cause = f'"{word}" is both a {noun} and a {other}, and is read as the {noun}. Rename one of them.'
                    self._catalogue.account.warn(table.fault(row, end, cause))
            self._found[end, word] = first
        return self._found[end, word]

    @property
    def _words(self) -> list[str]:
        labels = self._catalogue.labels
        return [*labels["place"], *labels["group"], *labels["region"], *{*self._catalogue.type_of_place} - {""}]

    def _respelled(self, word: str) -> str:
        alike = {one for one in self._words if cells.folded(one) == cells.folded(word)}
        return alike.pop() if len(alike) == 1 else word

    def _meanings(self, word: str, end: str) -> dict[str, PlaceSet]:
        sites, others, key, axes = self._sites, self._outsiders[end], OUTSIDERS[end], self._catalogue.axes
        place, group, region = (axes[axis].codes.get(word, -2) for axis in ("place", "group", "region"))
        nobody = np.zeros(len(others), dtype=bool)
        chosen = {
            "place": ((sites["site"] == place) | (not word), (others[key] == place) | (not word)),
            "group": (sites["group"] == group, nobody),
            "region": (sites["region"] == region, others["region"] == region),
            "type": ((self._catalogue.type_of_place[sites["site"]] == word) & bool(word), nobody),
        }
        return {
            noun: PlaceSet(
                end,
                np.bincount(sites["site"][own], minlength=self._size) > 0,
                np.bincount(others[key][outer], minlength=self._size) > 0,
            )
            for noun, (own, outer) in chosen.items()
            if own.any() or outer.any()
        }
