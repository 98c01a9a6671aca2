# 20,000 tiny runs, whose wall time is the framework's own cost
grid:
  instance.n_nodes: 8
  instance.seed: range(20000)
  solver: construction
