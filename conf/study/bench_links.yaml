# milp and search under each term of model=links
model: links
model.max_local: 30
model.max_lane: 55
model.hub_cost_scale: 0.3
model.direct_penalty: 3
cases:
  - {model.lane_charge: 1500}
  - {model.empty_rate: 1}
  - {model.max_link_imbalance: 0.5}
  - {model.max_relays: 2}
  - {model.hub_capacity: 60}
grid:
  instance.n_nodes: [8, 11, 14]
  solver: [milp, search]
  solver.time_limit: 60
