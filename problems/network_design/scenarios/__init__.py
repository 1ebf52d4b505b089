"""A network under scenarios: listed as cases are, or drawn. docs/scenarios.md has the method."""
