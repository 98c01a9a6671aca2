"""Packs a study with all that is needed to check and repeat it elsewhere."""
