"""The memory that a team shares: plans, the bound, the relaxation, and who has earned the next turn."""
