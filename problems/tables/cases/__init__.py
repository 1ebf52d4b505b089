"""What-if cases: small sets of edits over a base input."""

from problems.tables.cases.edits import Case, cases_of
from problems.tables.cases.schema import Edit

__all__ = ["Case", "Edit", "cases_of"]
