"""Solvers: a Problem in, a Design and a bound out."""
