"""Distances on the globe."""

import numpy as np

from cat.problems.modelling.arrays import Floats

EARTH_RADIUS_KM = 6371.0
KM_IN = {"km": 1.0, "mile": 1.609344}


def great_circle_km(north: Floats, east: Floats, other_north: Floats, other_east: Floats) -> Floats:
    """The haversine formula, on radians."""
    across = np.cos(north) * np.cos(other_north) * np.sin((other_east - east) / 2) ** 2
    haversine = np.sin((other_north - north) / 2) ** 2 + across
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0))))
