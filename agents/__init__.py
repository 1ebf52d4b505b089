"""The agents, one folder for each kind, and the methods that they call."""
