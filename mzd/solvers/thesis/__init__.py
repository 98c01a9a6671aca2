"""The thesis's two baselines."""
