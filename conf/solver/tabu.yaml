# Tabu search under every limit, up to thousands of nodes
_target_: mzd.Tabu
