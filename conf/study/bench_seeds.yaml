# How far apart the seeds of tabu end, on carriers' networks with dozens of hubs and an imbalance limit
grid:
  instance: carrier
  instance.n_nodes: 400
  instance.hub_cost: 4000
  instance.seed: range(10, 16)
  model.max_local: 200
  model.max_lane: 450
  model.direct_penalty: 2
  model.max_imbalance: 0.3
  solver: tabu
  solver.seed: range(3)
