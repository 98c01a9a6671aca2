"""Compact mixed-integer models, solved through PuLP."""
