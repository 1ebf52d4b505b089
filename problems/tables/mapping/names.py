"""Makes names match across tables, whatever their letter case and spacing, unless that would merge two."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from cat.problems.tables import cells, periods
from cat.problems.tables.account import Account, counted
from cat.problems.tables.mapping.parts import Part
from cat.problems.tables.schema import Content

LISTED_IN = {
    "site": ("sites",),
    "vendor": ("vendors",),
    "customer": ("customers", "demand"),
    "product": ("products", "customers", "demand"),
    "part": ("parts", "demand", "stock", "under_way"),
    "period": ("periods", "customers", "demand"),
    "macro_period": ("periods", "macro_periods", "demand"),
    "bucket": ("demand",),
    "scenario": ("scenarios",),
    "activity": ("activities",),
    "platform": ("platforms",),
    "mean": ("means",),
    "mode": ("means",),
    "market": ("markets",),
    "policy": ("policies",),
    "group": ("sites",),
    "region": ("sites", "vendors", "customers"),
}
"""For each kind of thing, the tables that may bring in its names. Two spellings in one of them are two things."""
_KINDS = {
    "origin": ("site", "vendor", "customer"),
    "destination": ("site", "customer"),
    "upgrade_of": ("platform",),
    "mode": ("mode", "mean"),
    **dict.fromkeys(("from_activity", "to_activity"), ("activity",)),
    **dict.fromkeys(("component", "input", "output", "returned_product"), ("product",)),
}
_BUILT_IN = {"activity": ["supply", "demand", "production", "distribution"]}


class _Names:
    """The names of one kind of thing, and ever looser ways to find them."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.exact = set[str]()
        self._ways: list[Callable[[str], Hashable]] = [cells.folded, cells.skeleton, periods.moment]
        self._found: dict[int, dict[Hashable, set[str]]] = {}
        self.aliases = defaultdict[str, set[str]](set)
        self.add(names)

    def add(self, names: Iterable[str]) -> None:
        self.exact.update(names)
        self._found.clear()

    def like(self, name: str, way: int) -> set[str]:
        if way == len(self._ways):
            return self.aliases.get(cells.skeleton(name), set())
        if way not in self._found:
            self._found[way] = defaultdict(set)
            for known in self.exact:
                self._found[way][self._ways[way](known)].add(known)
        key = self._ways[way](name)
        return self._found[way].get(key, set()) if key else set()


FOLDED, SKELETON, MOMENT, ALIAS = range(4)


def matched(parts: Sequence[Part], account: Account) -> list[Part]:
    parts, changes = list(parts), dict[str, str]()
    known = {kind: _Names(_BUILT_IN.get(kind, ())) for kind in LISTED_IN}
    done = set[tuple[int, str]]()

    def respell(at: int, column: str, spelling: dict[str, str]) -> None:
        done.add((at, column))
        if spelling:
            changes.update(spelling)
            parts[at] = parts[at].having(**{column: parts[at].columns[column].map(lambda one: spelling.get(one, one))})

    for kind, tables in LISTED_IN.items():
        listing = [(table, at) for table in tables for at, one in enumerate(parts) if one.schema.table == table]
        listing = [(table, at) for table, at in listing if kind in parts[at].columns and len(parts[at])]
        if listing and listing[0][0] == tables[0] and kind != "region":
            listing = [(table, at) for table, at in listing if table == tables[0]]
        for _, at in listing:
            respell(at, kind, _listed(parts[at], kind, known[kind]))
    for at, part in enumerate(parts):
        for column in part.holding(Content.NAME):
            if (at, column) not in done and (
                kinds := [known[one] for one in _KINDS.get(column, (column,)) if one in known]
            ):
                strangers = _names(part, column).difference(*(kind.exact for kind in kinds))
                if strangers and not any(kind.aliases for kind in known.values()):
                    _add_aliases(parts, known)
                ways = [FOLDED, MOMENT if column.endswith(("period", "bucket")) else SKELETON, ALIAS]
                respell(at, column, {name: meant for name in sorted(strangers) if (meant := _meant(name, kinds, ways))})
    if changes:
        old, new = next(iter(changes.items()))
        account.read.append(f'Matched {counted(len(changes), "name")} spelled in another way, as "{old}" to "{new}".')
    return parts


def _names(part: Part, column: str) -> set[str]:
    return {name for name in part.columns[column].used().values if isinstance(name, str) and name}


def _listed(part: Part, kind: str, known: _Names) -> dict[str, str]:
    """Adds a part's names, and returns those that were there in another spelling. Order lines list nothing twice."""
    names = _names(part, kind)
    if not known.exact and not part.feed.sum:
        known.add(names)
        return {}
    spellings = defaultdict[str, list[str]](list)
    for name in dict.fromkeys(name for name in part.columns[kind].values if name in names):
        spellings[cells.folded(name)].append(name)
    respelled: dict[str, str] = {}
    for alike in spellings.values():
        earlier = known.like(alike[0], FOLDED) or (known.like(alike[0], MOMENT) if kind.endswith("period") else set())
        if len(earlier) <= 1 and (part.feed.sum or len(alike) == 1):
            meant = next(iter(earlier), alike[0])
            respelled |= {name: meant for name in alike if name != meant}
    known.add(names - respelled.keys())
    return respelled


def _meant(name: str, kinds: list[_Names], ways: list[int]) -> str | None:
    for way in ways:
        if found := {one for kind in kinds for one in kind.like(name, way)}:
            return found.pop() if len(found) == 1 else None
    return None


def _add_aliases(parts: Sequence[Part], known: dict[str, _Names]) -> None:
    """A matrix may call a place by its city, as in "Dallas" or "Dallas, TX"."""
    for part in parts:
        kind = part.schema.keys[0]
        if part.schema.table in ("sites", "customers", "vendors") and kind in part.columns:
            blank = [""] * len(part)
            columns = (part.columns.get(column, blank) for column in (kind, "city", "state"))
            for name, city, state in zip(*columns, strict=True):
                for alias in {str(city), f"{city} {state}", f"{name} {state}", str(name).rpartition(",")[0]}:
                    if alias.strip() not in ("", str(state)):
                        known[kind].aliases[cells.skeleton(alias)].add(name)
