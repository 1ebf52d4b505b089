"""Benders decomposition: scenario subproblems, the cuts from them, and the search over both."""
