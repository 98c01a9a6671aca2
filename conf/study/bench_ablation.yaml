# Every part of tabu on, then each off in turn, at a tenth of the default effort, where differences show
cases:
  - {solver: [exact, tabu]}
  - {solver.add_drop: false}
  - {solver.swap: false}
  - {solver.nearest_hubs: 1}
  - {solver.tenure: 0}
  - {solver.dynamic_tenure: false}
  - {solver.aspiration: false}
  - {solver.adaptive_penalties: false}
  - {solver.intensification: false}
  - {solver.diversification: false}
grid:
  instance.n_nodes: 50
  instance.seed: range(30)
  model.max_local: 50
  model.max_lane: 80
  model.hub_cost_scale: 10
  model.max_imbalance: [null, 0.2]
  solver: tabu
  solver.dynamic_tenure: true
  solver.effort: 0.1
  solver.seed: range(5)
  solver.time_limit: 30
