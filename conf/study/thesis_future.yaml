# What the thesis left for later: several hubs a node, weights against limits, and what getting home costs
cases:
  - {model.allocation: "choice(single, multiple)"}
  - {model.allocation: multiple, model.imbalance_weight: "choice(10, 30)", solver: tabu}
  - {model.imbalance_weight: "choice(10, 30, 100, 300)"}
  - {model.circuity_weight: "choice(30, 100, 300, 1000)"}
  - {model.max_imbalance: "choice(0.7, 0.5, 0.3)"}
  - {model.max_circuity: "choice(2, 1.5, 1)"}
  # A lane of 275 miles is the longest that a driver covers there and back in one shift.
  - {instance: carrier, instance.n_nodes: 300, instance.seed: range(6), solver: tabu, solver.effort: 0.3,
     instance.hub_cost: 4000, model: us_trucking, model.max_local: 200, model.max_lane: 275,
     model.direct_penalty: "choice(2.26, 2.8, 3.2, 3.8, 5, 8, 20)"}
grid:
  instance.n_nodes: 25
  instance.side: 140
  instance.seed: range(30)
  model.max_local: 30
  model.max_lane: 60
  solver: exact
