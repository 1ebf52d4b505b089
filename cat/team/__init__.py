"""Where the agents run: child processes at once, and Ray actors as soon as Ray is up."""
