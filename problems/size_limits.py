"""How large an input may be. Each is far above real use, and keeps a mistake from taking the machine down."""

from cat.problems.errors import Fault, InputError

FILE_BYTES = 2_000_000_000
"""Of one file, unpacked."""
WORKBOOK_BYTES = 1_000_000_000
TABLE_ROWS = 20_000_000
SHEET_CELLS = 100_000_000
"""The rows that hold anything, times the columns that do."""
COMBINATIONS = 50_000_000
"""That the blanks and names of an input stand for, in any one set: lanes x products x periods, say."""
SCENARIO_COLUMNS = 200_000_000


def refuse_beyond(count: float, ceiling: int, what: str, source: str = "") -> None:
    """`what` has a place for the count."""
    if count > ceiling:
        raise InputError(Fault(f"{what.format(f'{count:,.0f}')}, and the limit is {ceiling:,}.", source))
