"""Agents that start from one plan and look for a better one near it."""
