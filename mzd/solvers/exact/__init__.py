"""The `exact` solver: Benders decomposition, then branch and cut. docs/exact.md explains it."""
