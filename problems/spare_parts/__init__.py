"""Tactical planning of spare parts (Desport et al. 2016): when to supply, return and repair."""
