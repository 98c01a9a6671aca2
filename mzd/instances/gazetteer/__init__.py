"""Finds places by name or ZIP code, offline."""
