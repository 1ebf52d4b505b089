"""Dives, repairs and ranked moves, on any model."""
