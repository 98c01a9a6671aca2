"""Finds, loads and sends users' own solvers and generators, and notes what they use."""
