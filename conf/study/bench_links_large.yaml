# search on a carrier's networks, with a charge for each lane and for empty returns
instance: carrier
instance.hub_cost: 2000
model: links
model.max_local: 200
model.max_lane: 450
model.direct_penalty: 3
model.lane_charge: 5000
model.empty_rate: 0.7
solver: search
solver.time_limit: 30
grid:
  instance.n_nodes: [100, 400]
  instance.seed: range(3)
