"""The algorithms that agents call, a folder for each family."""
