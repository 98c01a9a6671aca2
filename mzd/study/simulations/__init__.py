"""Simulates the stored designs of a study, through the driver and the store that serve its runs."""
