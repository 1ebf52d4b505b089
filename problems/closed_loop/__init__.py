"""Closed-loop design under uncertainty (Baptista et al.): plants, warehouses, customers and disassembly."""
