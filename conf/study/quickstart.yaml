# A first study: exact and both tabu searches on 90 problems
cases:
  - {instance.n_nodes: 15, instance.side: 100}
  - {instance.n_nodes: 25, instance.side: 120}
  - {instance.n_nodes: 35, instance.side: 140}
grid:
  instance.seed: range(10)
  model.max_local: 35
  model.max_lane: [50, 65, 80]
  solver: [exact, tabu, thesis_tabu]
