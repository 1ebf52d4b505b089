"""What a planner asks of a plan: its costs, its service, how it differs from today, and what binds."""
