# Table I of the thesis, with the three sizes that it could not solve
cases:
  - {instance.n_nodes: 5, instance.side: 50, model.max_local: 20, model.max_lane: 40, model.max_imbalance: 1}
  - {instance.n_nodes: 7, instance.side: 70, model.max_local: 20, model.max_lane: 50, model.max_imbalance: 1}
  - {instance.n_nodes: 10, instance.side: 90, model.max_local: 20, model.max_lane: 40, model.max_imbalance: 1}
  - {instance.n_nodes: 15, instance.side: 100, model.max_local: 20, model.max_lane: 40, model.max_imbalance: 1}
  - {instance.n_nodes: 17, instance.side: 110, model.max_local: 30, model.max_lane: 50, model.max_imbalance: 0.75}
  - {instance.n_nodes: 20, instance.side: 120, model.max_local: 30, model.max_lane: 50, model.max_imbalance: 0.75}
  - {instance.n_nodes: 27, instance.side: 130, model.max_local: 30, model.max_lane: 50, model.max_imbalance: 0.75}
  - {instance.n_nodes: 30, instance.side: 140, model.max_local: 30, model.max_lane: 50, model.max_imbalance: 0.75}
  - {instance.n_nodes: 35, instance.side: 150, model.max_local: 30, model.max_lane: 50, model.max_imbalance: 0.75}
  - {instance.n_nodes: 37, instance.side: 160, model.max_local: 30, model.max_lane: 50, model.max_imbalance: 0.75}
  - {instance.n_nodes: 40, instance.side: 170, model.max_local: 30, model.max_lane: 50, model.max_imbalance: 0.75}
grid:
  instance.seed: range(30)
  model.max_circuity: 2.5
  solver: exact
