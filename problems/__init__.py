"""The sparse model, tables, and one folder for each kind of problem."""
