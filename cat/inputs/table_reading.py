"""From an input of tables to a problem: recognise it or take its mapping, apply that, and say what was understood."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from cat.inputs.kinds import KINDS, ProblemKind, kind_name_of, vocabulary_of
from cat.problems.errors import MOST_SHOWN, Fault, InputError
from cat.problems.places.locating import Locator, stray_points
from cat.problems.problem import Problem
from cat.problems.protocols.solvable import Family
from cat.problems.tables import cells
from cat.problems.tables.account import Account, Reading, some
from cat.problems.tables.all_faults import built
from cat.problems.tables.first_release import as_first_release
from cat.problems.tables.horizons import with_horizon
from cat.problems.tables.json_file import read_json
from cat.problems.tables.mapping import toml_file
from cat.problems.tables.mapping.apply import applied
from cat.problems.tables.mapping.retelling import AS_THEY_ARE
from cat.problems.tables.mapping.spec import TableMapping
from cat.problems.tables.recognition.drafts import Context
from cat.problems.tables.recognition.guess import Guess, guessed
from cat.problems.tables.recognition.own import own_mapping
from cat.problems.tables.recognition.pages import titles_of
from cat.problems.tables.recognition.units import doubt_scales
from cat.problems.tables.schema import columns_of, optional
from cat.problems.tables.settings import Options, split_options
from cat.problems.tables.sources.inputs import MAPPING_FILE, Folder, GivenMapping, InMemory, Input, Zip
from cat.problems.tables.table import BadCellsError, Table
from cat.problems.tables.text import decoded, read_text

HOW_TO_MAP = "`cateam map INPUT --out mapping.toml` writes the mapping as it was guessed, and --mapping reads it."


class TextOptions(Options):
    encoding: str | None = optional("The code page of files that are not Unicode. Default: cp1252.")


@dataclass(frozen=True)
class TableInput:
    source: Input
    settings: Mapping[str, Any]
    places: Mapping[str, Sequence[float]] | None = None
    """Where an earlier reading put each address. With these, none is looked up."""
    account: Account = field(default_factory=Account)

    @classmethod
    def of(cls, source: Path | Mapping[str, Any], form: str, settings: Mapping[str, Any]) -> "TableInput":
        encoding = next((str(value) for key, value in settings.items() if cells.heading(key) == "encoding"), None)
        if isinstance(source, Mapping):
            return cls(InMemory(source, "tables"), settings)
        if form == "json":
            return cls(InMemory(read_json(source, encoding), source.name), settings)
        if form == "zip":
            return cls(Zip(source, encoding), settings)
        return cls(
            Folder(source, encoding) if source.is_dir() else Folder(source.parent, encoding, source.name), settings
        )

    def problem(self, given: GivenMapping | None) -> Problem:
        return self._telling(lambda: self._by_mapping(self._mapping(given)))

    def problem_as_released(self) -> Problem:
        """For a run folder that has no mapping. Its plans and bound are those of the tables as format 1 read them."""
        released = json.loads((resources.files("cat.problems.tables") / "format_1.json").read_text(encoding="utf-8"))
        name = kind_name_of(titles_of(self.source), released)
        sheets = [*self.source.sheets, *(one for file in self.source.files for one in self.source.sheets_in(file))]
        self.source.headers = {column for columns in released[name].values() for column in columns.split()}
        tables = {table: columns.split() for table, columns in released[name].items()}
        with as_first_release():
            return self._telling(lambda: self._built(KINDS[name](), own_mapping(sheets, tables, self.account)))

    def best_guess(self) -> tuple[str, list[Fault]]:
        """The text of a mapping file, and what is left open in it."""
        guess = self._guess(self.account)
        if any(cells.heading(one.title) in (*guess.vocabulary.needed, "lanes") for one in guess.hidden):
            self.account.left_out.clear()
            guess = self._guess(self.account, with_hidden=True)
        mapping = replace(guess.mapping, settings={key: one for key, one in self.settings.items() if key != "encoding"})
        mapping.comments[-1] = [
            f"How {self.source.name} is read. Correct what is wrong, and give this file as --mapping. Only what it "
            "names is read. In `columns`, our names are on the left and your headers on the right.",
            *(f"Left out: {one}" for one in self.account.left_out),
            *(f"Note: {one}" for one in self.account.doubts),
        ]
        for at, feed in enumerate(mapping.feeds):
            others = [name for name in guess.vocabulary.columns(feed.to) if name not in feed.ours]
            mapping.comments.setdefault(at, []).extend(
                [f"Other columns: {', '.join(others)}"] * bool(others and not feed.cells)
            )
        return toml_file.written(mapping), guess.questions

    def _telling(self, read: Callable[[], Problem]) -> Problem:
        """The warnings may explain a refusal, so they are given in any case."""
        try:
            return read()
        finally:
            self.account.give_warnings()

    def _mapping(self, given: GivenMapping | None) -> TableMapping:
        if isinstance(given, Mapping):
            return toml_file.mapping_of(dict(given), "mapping")
        if given is not None:
            return toml_file.parsed(read_text(Path(given)), Path(given).name)
        if not self.source.has(MAPPING_FILE):
            return TableMapping()
        mapping = toml_file.parsed(decoded(self.source.read(MAPPING_FILE), MAPPING_FILE), MAPPING_FILE)
        named = [feed.source for feed in mapping.feeds if feed.source]
        if named and self.source.sheets and not any(map(self.source.is_own_sheet, named)):
            self.account.warn(f"{MAPPING_FILE} is not used, since it names no sheet of {self.source.name}.")
            return TableMapping()
        self.account.read.append(f"{MAPPING_FILE} says how to read it.")
        return mapping

    def _by_mapping(self, mapping: TableMapping) -> Problem:
        """One with no table only adds its settings to what is recognised."""
        if "encoding" in mapping.settings and not self.source.code_page:
            self.source.code_page = str(mapping.settings["encoding"])
        if not mapping.feeds:
            return self._by_recognition(mapping)
        if isinstance(self.source, Folder):
            self.source.follows_links = False
        headers = (header for feed in mapping.feeds for header in feed.columns.values())
        self.source.headers = {cells.heading(cells.name(header)) for header in headers}
        problem = self._built(KINDS[name := _kind_of_mapping(mapping)](), mapping)
        if mapping.literal or problem.reading is None:
            return problem
        settings = problem.input_tables.get("settings")
        keys = set(map(cells.heading, settings["key"])) if settings else set()
        doubt_scales(mapping, self.source, Context(vocabulary_of(name), self.account, keys))
        return replace(problem, reading=replace(problem.reading, doubts=list(self.account.doubts)))

    def _by_recognition(self, given: TableMapping) -> Problem:
        def attempt(with_hidden: bool) -> tuple[TableInput, Guess]:
            reader = replace(self, account=Account(list(self.account.read)))
            return reader, reader._guess(reader.account, given, with_hidden)

        def problem_of(reader: TableInput, guess: Guess) -> Problem:
            if guess.questions:
                raise InputError(*guess.questions, HOW_TO_MAP)
            name = next(name for name in KINDS if guess.vocabulary.tables.keys() == vocabulary_of(name).tables.keys())
            try:
                return reader._built(KINDS[name](), replace(guess.mapping, settings=given.settings, name=given.name))
            except InputError as error:
                if not (told := [one for one in reader.account.read if not one.startswith(AS_THEY_ARE)]):
                    raise
                heading = "In case the fault is ours, this is how the input was read:"
                raise InputError(*error.faults, "\n  ".join([heading, *told[:MOST_SHOWN], HOW_TO_MAP])) from None

        reader, guess = attempt(with_hidden=False)
        try:
            try:
                problem = problem_of(reader, guess)
            except InputError:
                if not guess.hidden:
                    raise
                hidden, (reader, guess) = guess.hidden, attempt(with_hidden=True)
                reader.account.warn(
                    f"{some(one.source for one in hidden)}: hidden, but read, since nothing else will do."
                )
                return problem_of(reader, guess)
            if hidden := [one for one in guess.hidden if len(one.grid) > 1 and cells.heading(one.title) != "cases"]:
                with suppress(InputError):
                    if self._are_alike(problem, problem_of(*attempt(with_hidden=True))):
                        return problem
                cause = "this sheet is hidden, and the plan may depend on it. Show it, or delete it, or give a mapping."
                raise InputError(*(Fault(cause, one.source) for one in hidden), HOW_TO_MAP)
            return problem
        finally:
            self.account.doubts += reader.account.doubts

    def _are_alike(self, problem: Problem, other: Problem) -> bool:
        return _have_one_model(problem, other)

    def _guess(self, account: Account, given: TableMapping | None = None, with_hidden: bool = False) -> Guess:
        titles = [title for title in titles_of(self.source) if title != "guide"]
        likeliest = vocabulary_of(name := kind_name_of(titles))
        is_sure = {*titles} <= likeliest.tables.keys() and {*likeliest.needed} <= {*titles}
        others = [] if is_sure else [vocabulary_of(other) for other in KINDS if other != name]
        keys = [*self.settings, *(given.settings if given else ())]
        return guessed(self.source, [likeliest, *others], keys, account, with_hidden)

    def _built(self, kind: ProblemKind, mapping: TableMapping) -> Problem:
        account, locator = self.account, Locator(dict(self.places or {}), looks_up=self.places is None)
        overrides = split_options(TextOptions, kind.spelled_out(self.settings), kind.settings)[1]
        own = {key: value for key, value in kind.spelled_out(mapping.settings).items() if key != "encoding"}

        def completed(tables: Mapping[str, Table]) -> dict[str, Table]:
            return locator.located(tables if mapping.literal else with_horizon(tables, kind.schemas, account), account)

        def read() -> dict[str, Table]:
            try:
                return completed(
                    applied(
                        replace(mapping, settings=own), self.source, kind.schemas, account, kind.settings, overrides
                    )
                )
            except BadCellsError as error:
                error.tables = completed(error.tables)
                raise

        def build(tables: Mapping[str, Table]) -> Problem:
            try:
                return kind.from_tables(tables)
            except InputError as error:
                if locator.faults and (others := [one for one in error.faults if "coordinates" not in one.cause]) != [
                    *error.faults
                ]:
                    raise InputError(*(replace(one, cell=None) for one in locator.faults), *others) from None
                raise

        problem = built(read, build)
        for doubt in (*stray_points(problem.input_tables), *problem.doubts):
            account.warn(doubt)
        if locator.faults:
            account.left_out.append(f"{len(locator.faults):,} addresses that were not found, and that no cost needs")
        lines = [
            *account.read,
            *[f"Left out: {some(account.left_out, 12, '; ')}."] * bool(account.left_out),
            *problem.overview(),
        ]
        files = self.source.files_of(feed.source for feed in mapping.feeds if feed.source)
        return replace(
            problem, reading=Reading(lines, list(account.doubts), toml_file.written(mapping), files, locator.known)
        )


def _have_one_model(problem: Problem, other: Problem) -> bool:
    """Of networks. For other kinds, the model is not all of the problem."""
    one, two = problem.model, other.model
    vectors = ("cost", "lower", "upper", "integer", "switch", "row_lower", "row_upper", "offset", "maximise")
    is_plain = problem.family is Family.MODEL and one.curves is None and two.curves is None
    are_alike = is_plain and all(np.array_equal(getattr(one, name), getattr(two, name)) for name in vectors)
    return are_alike and not (one.matrix - two.matrix).count_nonzero()


def _kind_of_mapping(mapping: TableMapping) -> str:
    """The kind that has most of its tables and columns."""

    def known(name: str) -> int:
        tables = vocabulary_of(name).tables
        return sum(
            1 + len(columns_of(tables[one.to]).keys() & {*one.ours}) for one in mapping.feeds if one.to in tables
        )

    first, everything = next(iter(KINDS)), sum(1 + len({*one.ours}) for one in mapping.feeds if not one.cells)
    return (
        first if known(first) >= everything + sum(bool(one.cells) for one in mapping.feeds) else max(KINDS, key=known)
    )
