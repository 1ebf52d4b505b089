"""A Lagrangian branch and bound for networks. docs/proofs.md has the method."""
