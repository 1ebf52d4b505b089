"""The agents, one folder for each kind, and the machinery that they share."""
