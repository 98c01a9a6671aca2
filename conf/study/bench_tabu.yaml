# The gap and speed of tabu, beside thesis_tabu and exact
cases:
  - {instance.n_nodes: 30, instance.side: 120, model.max_local: 35, model.max_lane: 60,
     solver: [exact, tabu, thesis_tabu]}
  - {instance.n_nodes: 50, instance.side: 170, solver: [exact, tabu, thesis_tabu]}
  - {instance.n_nodes: 100, instance.side: 240, solver: [exact, tabu, thesis_tabu], instance.seed: range(2)}
  - {instance.n_nodes: 20, instance.side: 110, model.max_local: 35, model.max_lane: 60,
     model.max_circuity: 0.3, model.max_imbalance: 0.6, model.direct_penalty: 3}
  - {instance.n_nodes: 50, instance.side: 170, model.max_circuity: 1.5, model.max_imbalance: 0.4}
  - {instance.n_nodes: 50, instance.side: 170, model.hub_cost_scale: 20}
  - {instance.n_nodes: 200, instance.side: 340, instance.seed: range(2)}
grid:
  instance.seed: range(5)
  model.max_local: 50
  model.max_lane: 80
  solver: [exact, tabu]
  solver.seed: range(5)
