"""Reads a network from tables as people save them."""
