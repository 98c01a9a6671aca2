"""A study on disk. docs/results.md describes the format."""
