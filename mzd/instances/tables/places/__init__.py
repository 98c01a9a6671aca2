"""Step 4: gives each end of a row its node, and each node its position."""
