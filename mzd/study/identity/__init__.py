"""Decides whether two runs, instances or solvers are the same. docs/identity.md has the invariants."""
