"""The table of cases."""

from typing import Literal

from cat.problems.tables.schema import Row, optional, required


class Edit(Row):
    """What-if cases for `cateam cases`. Each row is one edit of the other tables, and they apply in order."""

    table = "cases"
    keys = ("case", "sheet", "where", "column")

    case: str = required("Its name. Give a case several rows for several edits.")
    action: Literal["set", "increase", "multiply", "add", "remove", "hold"] = required(
        "`set` the column to the value, `increase` it by a share such as 20%, `multiply` it, or `add` to it; "
        "`remove` the rows; or `hold` a design, whose value is `today` or a run folder."
    )
    sheet: str | None = optional("The table to edit. Blank means every table that has the column.")
    where: str | None = optional("Which rows, such as `site=Dallas` or `product=A; period=2`. Blank means all.")
    column: str | None = optional("The column to edit, or the name of a setting.")
    value: str | None = optional("A number or a word.")
