# The speed of exact, beside both compact models.
cases:
  - {instance.n_nodes: 25, instance.side: 120, model.max_local: 35, model.max_lane: 60,
     solver: [exact, milp], solver.formulation: thesis}
  - {instance.n_nodes: 40, instance.side: 150, model.max_local: 45, model.max_lane: 80,
     solver: [exact, milp]}
  - {instance.n_nodes: 50, instance.side: 170, model.max_circuity: 1.5, model.max_imbalance: 0.4}
  - {instance.n_nodes: 50, instance.side: 170, model.hub_cost_scale: 20}
  - {instance.n_nodes: 100, instance.side: 240}
  - {instance.n_nodes: 100, instance.side: 240, model.max_circuity: 2.5, model.max_imbalance: 0.5}
  - {instance.n_nodes: 100, instance.side: 240, model.hub_cost_scale: 10}
  - {instance.n_nodes: 200, instance.side: 340}
  - {instance.n_nodes: 500, instance.side: 540, model.hub_cost_scale: 30, instance.seed: 0}
grid:
  instance.seed: range(3)
  model.max_local: 50
  model.max_lane: 80
  solver: exact
  solver.time_limit: 120
