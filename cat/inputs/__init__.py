"""From whatever a user names as input to a problem, and back to files."""
