"""Benders decomposition for two-stage problems: scenario subproblems, the cuts from them, and the search over both."""
