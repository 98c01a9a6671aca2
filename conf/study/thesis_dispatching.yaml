# From what density of loads do relays pay? Run it, and then `mzd simulate` its folder
# The thesis's recipe at the scale of a region: 30 places in a square of 1,000 miles, with some 1,800 loads in 91 days
grid:
  instance.n_nodes: 30
  instance.side: 1000
  instance.seed: range(6)
  model: us_trucking
  model.max_local: 100
  model.max_lane: 275
  model.hub_cost_scale: 6
  model.direct_penalty: [3.2, 6]
  solver: tabu
  simulation.period_days: 91
  simulation.volume: [0.25, 1, 4, 16, 64]
