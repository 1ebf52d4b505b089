"""Agents that combine several plans into one."""
