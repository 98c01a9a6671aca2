# Carriers' networks of thousands of places
cases:
  - {instance.n_nodes: 3000, instance.seed: range(4), solver: [exact, tabu], solver.time_limit: 120}
  - {instance.n_nodes: 9000, solver: tabu, solver.time_limit: 60}
grid:
  instance: carrier
  model.max_local: 200
  model.max_lane: 450
  model.direct_penalty: 2
  model.max_imbalance: 0.3
