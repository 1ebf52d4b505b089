"""Flows and sequences for one spare part."""
