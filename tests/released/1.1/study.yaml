cases:
  - {model.allocation: multiple, model.zone_capacity: 40, model.speed: 50, solver: [exact, tabu]}
  - {model.imbalance_weight: 5, model.circuity_weight: 9, solver: [exact, tabu, milp]}
  - {model.max_lane: "interval(60, 90)", solver: [tabu, all_hubs.yaml]}
  - {instance: carrier, solver: tabu}
instance.n_nodes: 7
sample.size: 4
best_known: paper.csv
output: study
