"""Reads the text of cells as numbers or dates, and judges a column by a sample of them."""
