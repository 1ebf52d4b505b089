"""A feed while it is being guessed, and what the guesses share."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from cat.problems.errors import Fault
from cat.problems.tables import cells
from cat.problems.tables.account import Account
from cat.problems.tables.coded import groups_of
from cat.problems.tables.mapping.blocks import Block
from cat.problems.tables.mapping.spec import Feed
from cat.problems.tables.recognition.labels import Label, label_of
from cat.problems.tables.recognition.layout import Found
from cat.problems.tables.recognition.vocabulary import Vocabulary


@dataclass(eq=False)
class Draft:
    found: Found
    feed: Feed
    places: dict[str, int] = field(default_factory=dict)
    """Of the columns that it reads."""
    labels: dict[str, Label] = field(default_factory=dict)
    """What the headers say of their units."""
    is_own: bool = False
    """The sheet has the name of our table."""
    is_companion: bool = False
    added: list[tuple[str, int]] = field(default_factory=list)
    """Further columns that are parts of one of ours."""
    questions: list[Fault] = field(default_factory=list)

    @classmethod
    def of(cls, found: Found, table: str, places: Mapping[str, int], **facts: Any) -> "Draft":
        block = found.block
        draft = cls(found, Feed(table, block.sheet.name, found.range, 2 if block.header_rows == 2 else 1), **facts)
        for name, place in places.items():
            draft.read(name, place)
        return draft

    @property
    def block(self) -> Block:
        return self.found.block

    @property
    def table(self) -> str:
        return self.feed.to

    @property
    def has_our_headers(self) -> bool:
        """Our table's name, and our own headers for two columns at least: its author knows ours."""
        return self.is_own and sum(cells.heading(str(header)) == name for name, header in self.feed.columns.items()) > 1

    def read(self, name: str, place: int) -> None:
        self.places[name], self.feed.columns[name] = place, self.block.header(place)
        header = self.block.headers.get(place, "")
        self.labels[name] = Label() if cells.heading(header) == name else label_of(header)

    def drop(self, name: str) -> None:
        del self.places[name], self.feed.columns[name], self.labels[name]

    def names(self, column: str) -> list[str]:
        """The different texts in a column."""
        if column not in self.places:
            return []
        cells_at = self.block.column(self.places[column])
        for header, wanted in self.feed.where.items():
            if isinstance(wanted, list):
                cells_at = cells_at.take(
                    self.block.column(self.block.find(header)).map(cells.name).test(wanted.__contains__)
                )
        return [name for name in dict.fromkeys(map(cells.name, cells_at.used().values)) if name]

    def repeats(self, places: list[int]) -> bool:
        """Whether two rows agree in these columns."""
        size = len(self.block.rows)
        return len(groups_of([self.block.column(place) for place in places], size)[1]) < size

    def ask(self, cause: str, line: str, place: int | None = None) -> None:
        """Two readings would give different plans, and this line of a mapping would settle it."""
        header = "" if place is None else self.block.header(place)
        advice = f"To settle it, add this to its [[table]] in the mapping: {line}"
        self.questions.append(Fault(f"{cause} {advice}", self.block.sheet.source, self.block.top or None, header))


@dataclass(eq=False)
class Context:
    vocabulary: Vocabulary
    account: Account
    settings: set[str] = field(default_factory=set)
    """The keys that are given anywhere."""
    lists: list[Draft] = field(default_factory=list)
    """The tables that are plain lists, from which names are learnt."""

    def drafts_of(self, *tables: str) -> Iterator[Draft]:
        return (draft for draft in self.lists if draft.table in tables)

    @cached_property
    def roles(self) -> dict[str, set[str]]:
        """What each place is, by the skeleton of its name: a vendor, a plant, a warehouse, a site or a customer."""
        named, nicknamed = defaultdict[str, set[str]](set), defaultdict[str, set[str]](set)
        for draft in self.drafts_of("sites", "customers", "vendors", "demand"):
            key = next((key for key in ("site", "customer", "vendor") if key in draft.places), None)
            if key is None:
                continue
            kind, block = self.vocabulary.type_column, draft.block
            if not (draft.table == "sites" and kind in draft.places) and not {"city", "state"} & {*draft.places}:
                for name in draft.names(key):
                    named[cells.skeleton(name)].add(str(draft.feed.constants.get(kind, key)))
                    nicknamed[cells.skeleton(name.rpartition(",")[0])].add(str(draft.feed.constants.get(kind, key)))
                continue
            own = set(draft.names(key))
            columns = [block.column(draft.places.get(one, -1)).map(cells.name) for one in (key, kind, "city", "state")]
            for name, word, city, state in (row for row in zip(*columns, strict=True) if row[0] in own):
                role = self.vocabulary.columns("sites")[kind].choice(cells.heading(word)) if word else ""
                role = role if role in ("plant", "warehouse") else str(draft.feed.constants.get(kind, key))
                named[cells.skeleton(name)].add(role)
                for nickname in (city, f"{city} {state}", f"{name} {state}", name.rpartition(",")[0]):
                    nicknamed[cells.skeleton(nickname)].add(role)
        return {
            name: roles - {"site"} if roles & {"plant", "warehouse"} else roles
            for name, roles in (nicknamed | named).items()
            if name
        }

    @cached_property
    def products(self) -> set[str]:
        """Their skeletons."""
        drafts = self.drafts_of("products", "parts", "customers", "demand", "stock")
        return {cells.skeleton(name) for draft in drafts for key in ("product", "part") for name in draft.names(key)}

    def left_out(self, source: str, why: str, warn: bool = True) -> None:
        self.account.left_out.append(f"{source} ({why})")
        if warn:
            self.account.warn(f"{source} is not read: {why}.")
