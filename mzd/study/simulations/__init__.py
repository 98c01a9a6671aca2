"""Simulates the stored designs of a study, with the same driver and kind of store as its runs."""
