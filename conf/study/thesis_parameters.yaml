# Table II of the thesis: four local by four lane limits at 25 nodes
grid:
  instance.n_nodes: 25
  instance.side: 140  # The thesis gives none; its longest trip fits this.
  instance.seed: range(30)
  model.max_local: [10, 20, 30, 40]
  model.max_lane: [50, 60, 70, 80]
  solver: exact
