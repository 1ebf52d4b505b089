"""How a table is declared: a pydantic model of one row, which is validated a whole column at a time."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from types import NoneType
from typing import Annotated, Any, ClassVar, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

LARGEST_NUMBER = 1e14
"""HiGHS refuses matrix entries from 1e15 on."""

Number = Annotated[float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER, allow_inf_nan=False)]
Amount = Annotated[float, Field(ge=0, le=LARGEST_NUMBER, allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, le=LARGEST_NUMBER, allow_inf_nan=False)]
Limit = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=0)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]


class Row(BaseModel):
    """A row of the table called `table`. No two rows may agree in all of their `keys`."""

    model_config = ConfigDict(defer_build=True, extra="forbid")

    table: ClassVar[str]
    keys: ClassVar[tuple[str, ...]]
    isolated_by: ClassVar[str] = ""
    """A bad row that names something in this column is set aside, and spoils only what it names."""


def optional(description: str) -> Any:
    """A column that may be left out, or blank."""
    return Field(default=None, description=description)


def required(description: str) -> Any:
    return Field(description=description)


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
    for name, field in schema.model_fields.items():
        annotation = field.rebuild_annotation()
        columns[name] = Column(name, _content(annotation), field.is_required(), field.description or "", annotation)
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
