"""Agents that build plans without looking at the population."""
