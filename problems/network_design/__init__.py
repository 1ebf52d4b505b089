"""Multi-period, activity-based network design (Carle, Martel and Zufferey 2010)."""
