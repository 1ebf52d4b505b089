"""One run: starting, following, saving and resuming it, and its folder."""
