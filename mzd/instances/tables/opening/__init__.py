"""Step 1: turns files into grids of text."""
