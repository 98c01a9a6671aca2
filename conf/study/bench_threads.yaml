# Two threads against one. Add cluster=inline, so that one run is made at a time
cases:
  - {instance.n_nodes: 400, instance.hub_cost: 4000, model.direct_penalty: 2, model.max_imbalance: 0.3,
     solver: tabu}
  - {instance.n_nodes: 900, solver: tabu}
  - {instance.n_nodes: 400, solver: exact, solver.tolerance: 0.005}
  - {instance.n_nodes: 900, solver: exact, solver.tolerance: 0.015}
grid:
  instance: carrier
  instance.seed: range(2)
  model.max_local: 200
  model.max_lane: 450
  solver.threads: [1, 2]
  solver.time_limit: 120
