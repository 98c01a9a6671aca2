"""Step 5: makes the matrix of distances."""
