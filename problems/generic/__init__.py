"""Any linear or mixed-integer model: MPS and LP files, and Pyomo models."""
