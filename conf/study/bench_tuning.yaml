# For `mzd tune`: the settings of tabu on networks like a carrier's, at a fixed, small effort
grid:
  instance: carrier
  instance.n_nodes: 300
  instance.hub_cost: 2000
  instance.seed: range(100)
  model.max_local: 200
  model.max_lane: 450
  model.direct_penalty: 2
  model.max_imbalance: [null, 0.3]
  solver: tabu
  solver.effort: 0.03
  solver.tenure: int(interval(0, 20))
  solver.patience: tag(log, int(interval(1, 60)))
  solver.nearest_hubs: int(interval(2, 16))
  solver.start: [construction, all_hubs]
  solver.swap: [true, false]
  solver.dynamic_tenure: [true, false]
  solver.aspiration: [true, false]
  solver.adaptive_penalties: [true, false]
  solver.diversification: [true, false]
tune.budget: 1000
