"""Agents that keep the population small and varied."""
