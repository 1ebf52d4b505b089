"""Where places are: coordinates from cities and postal codes, with no network, and coordinates that look wrong."""
