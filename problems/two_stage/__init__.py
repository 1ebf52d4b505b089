"""Two-stage problems under uncertainty: one core model, and each scenario as its differences from it."""
