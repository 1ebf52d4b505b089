"""The protocols that a problem offers, the sparse model, tables, and one folder for each kind of problem."""
