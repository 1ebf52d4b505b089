"""Linear programs: on working sets, or by first-order steps."""
