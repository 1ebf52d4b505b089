"""Facility location, whose operations are one min-cost flow once the sites are chosen."""
