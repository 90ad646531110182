"""The estimators on the bus: one module for each `method` of a rig file."""
