# The thesis's open question: does a price on empty lane miles give better designs? Follow it with mzd simulate
instance: carrier
instance.n_nodes: 60
instance.hub_cost: 5000
model: links
model.max_local: 100
model.max_lane: 275
model.pickup_rate: 2.26
model.lane_rate: 2.26
model.delivery_rate: 2.26
model.direct_penalty: 6
model.speed: 50
solver: search
solver.effort: 0.5
simulation.period_days: 30
grid:
  instance.seed: range(6)
  model.empty_rate: [0, 1.13, 2.26]
  simulation.seed: range(2)
