import pytest


def some_slow(values, every):
    """Parameters of which `make test` runs each `every`th, and `make test-slow` the others."""
    plain = (value if hasattr(value, "marks") else pytest.param(value) for value in values)
    return [one._replace(marks=[pytest.mark.slow] * bool(at % every)) for at, one in enumerate(plain)]
