"""A mapping says which cells are which column of which table. Applying one is the only way in for tables."""
