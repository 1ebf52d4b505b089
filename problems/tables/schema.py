"""How a table is declared: a pydantic model of one row, which is validated a whole column at a time."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from types import NoneType
from typing import Annotated, Any, ClassVar, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

LARGEST_NUMBER = 1e19
"""In model files, numbers from 1e20 on stand for infinity."""

Number = Annotated[float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER, allow_inf_nan=False)]
Amount = Annotated[float, Field(ge=0, le=LARGEST_NUMBER, allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, le=LARGEST_NUMBER, allow_inf_nan=False)]
Limit = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]


SITE_TYPES = {
    "plant": "p plants factory factories works mill manufacturer manufacturing mfg production producer assembly werk",
    "warehouse": "w warehouses dc dcs rdc cdc ndc fc wh whse depot depots hub distribution fulfilment fulfillment "
    "crossdock cross_dock x_dock xdock storage terminal transshipment lager 3pl",
}
STATUSES = {"open": "must_open forced required mandatory fixed", "optional": "candidate potential consider"}
STATUSES["closed"] = "exclude excluded"
"""Other words for these choices."""


class Row(BaseModel):
    """A row of the table called `table`. No two rows may agree in all of their `keys`."""

    model_config = ConfigDict(defer_build=True, extra="forbid")

    table: ClassVar[str]
    keys: ClassVar[tuple[str, ...]]
    isolated_by: ClassVar[str] = ""
    """A bad row that names something in this column is set aside, and spoils only what it names."""
    needs_one_of: ClassVar[tuple[str, ...]] = ()
    """A row that says "n/a" in one of these columns, and has a number in none, means that there is no such thing."""
    falls_back: ClassVar[Mapping[str, str]] = {}
    """For each number whose blanks are derived: the table or column that gives it, or "" if it is worked out."""
    repeats: ClassVar[bool] = False
    """Rows may agree in all of their keys, since each stands for itself. None overrides another."""
    has_own_keys: ClassVar[bool] = False
    """Its keys have names that only its rule can resolve."""
    named_only: ClassVar[tuple[str, ...]] = ()
    """Columns that a case changes only if it names this table. Other tables mean something else by them."""


def optional(description: str, **synonyms: str) -> Any:
    """A column that may be left out, or blank. `synonyms` has the other words for each choice, parted by spaces."""
    return Field(default=None, description=description, json_schema_extra={**synonyms})


def required(description: str, **synonyms: str) -> Any:
    return Field(description=description, json_schema_extra={**synonyms})


class Addressed(Row):
    """A place whose coordinates may be given by its address."""

    city: str | None = optional("Gives the coordinates where those are blank. It may be written `Dallas, TX`.")
    state: str | None = optional("Of the city, by name or code.")
    zip: str | None = optional("A ZIP code of the United States. It comes before the city.")
    country: str | None = optional("By name or ISO code. Default: the setting.")


class Content(Enum):
    NAME = auto()
    CHOICE = auto()
    NUMBER = auto()
    YES_NO = auto()


@dataclass(frozen=True)
class Column:
    name: str
    content: Content
    required: bool
    description: str
    annotation: Any
    synonyms: Mapping[str, str]
    """The choice that each other word stands for."""

    def choice(self, heading: str) -> str:
        """What a word stands for. A phrase such as `regional_dc` stands for what its words agree on."""
        words = re.findall(r"[^\W_]+", heading)
        meant = {self.synonyms[word] for word in words if word in self.synonyms}
        is_clear = len(meant) == 1 and not {"no", "non", "not"} & {*words}
        return self.synonyms.get(heading) or (meant.pop() if is_clear else heading)

    @property
    def is_text(self) -> bool:
        return self.content in (Content.NAME, Content.CHOICE)

    @property
    def is_whole(self) -> bool:
        return _innermost(self.annotation) is int

    def validate(self, cells: list[Any]) -> list[Any]:
        """The cells as values of this column, with None for a blank. Raises pydantic's ValidationError."""
        return _adapter(self.annotation).validate_python(cells)


@cache
def columns_of(schema: type[BaseModel]) -> dict[str, Column]:
    columns = {}
    for name, field in sorted(
        schema.model_fields.items(),
        key=lambda item: issubclass(schema, Addressed) and item[0] in Addressed.model_fields,
    ):
        annotation = field.rebuild_annotation()
        lists = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
        synonyms = {word: choice for choice, words in lists.items() for word in str(words).split()}
        description = field.description or ""
        columns[name] = Column(name, _content(annotation), field.is_required(), description, annotation, synonyms)
    return columns


def _content(annotation: Any) -> Content:
    contents: dict[Any, Content] = {Literal: Content.CHOICE, str: Content.NAME, bool: Content.YES_NO}
    return contents.get(_innermost(annotation), Content.NUMBER)


def _innermost(annotation: Any) -> Any:
    if get_origin(annotation) is Literal:
        return Literal
    inner = [argument for argument in get_args(annotation) if argument is not NoneType]
    return _innermost(inner[0]) if inner else annotation


@cache
def _adapter(annotation: Any) -> TypeAdapter[list[Any]]:
    return TypeAdapter(list[annotation | None])
