# Tabu's spread and exact's gap where designs are hard to find: carriers' networks, tight limits, dear hubs
cases:
  - {instance: carrier, instance.n_nodes: 50, instance.pairs_per_node: 8, instance.hub_cost: 2000,
     model.max_local: 300, model.max_lane: 600, model.direct_penalty: 1.5, model.max_imbalance: 0.1}
  - {instance: carrier, instance.n_nodes: 130, instance.pairs_per_node: 8, instance.hub_cost: 2000,
     model.max_local: 250, model.max_lane: 500, model.direct_penalty: 1.5, model.max_circuity: 0.3,
     model.max_imbalance: 0.2, instance.seed: "range(1, 7)"}
  - {instance: carrier, instance.n_nodes: 400, model.max_local: 200, model.max_lane: 450,
     model.direct_penalty: 2, model.max_circuity: 0.5, model.max_imbalance: 0.3, instance.seed: "range(1, 3)"}
  - {instance: carrier, instance.n_nodes: 900, model.max_local: 200, model.max_lane: 450}
  - {instance: carrier, instance.n_nodes: 900, model.max_local: 200, model.max_lane: 450,
     model.direct_penalty: 2, model.max_circuity: 0.5, model.max_imbalance: 0.3}
  - {instance.n_nodes: 100, model.max_imbalance: 0.1}
  - {instance.n_nodes: 100, model.hub_cost_scale: 50, model.max_circuity: 1.5}
grid:
  instance.seed: 1
  model.max_local: 50
  model.max_lane: 80
  solver: [exact, tabu]
  solver.seed: range(3)
  solver.time_limit: 60
