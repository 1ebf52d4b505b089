"""What-if cases: small sets of edits over a base input."""

from cat.problems.tables.cases.edits import Case, cases_of
from cat.problems.tables.cases.schema import Edit

__all__ = ["Case", "Edit", "cases_of"]
