"""Runs through Ray's Jobs API. Only that API is used, so the cluster needs no other door and no shared disk."""
