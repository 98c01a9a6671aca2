# Tables III to VI of the thesis: its tabu search and ours against the optimum
cases:
  - {instance.n_nodes: 5, instance.side: 50, model.max_local: 20, model.max_lane: 40}
  - {instance.n_nodes: 10, instance.side: 100, model.max_local: 35, model.max_lane: 60}
  - {instance.n_nodes: 15, instance.side: 100, model.max_local: 35, model.max_lane: 60}
  - {instance.n_nodes: 20, instance.side: 110, model.max_local: 35, model.max_lane: 60}
  - {instance.n_nodes: 25, instance.side: 120, model.max_local: 35, model.max_lane: 60}
  - {instance.n_nodes: 30, instance.side: 120, model.max_local: 35, model.max_lane: 60}
  - {instance.n_nodes: 35, instance.side: 140, model.max_local: 40, model.max_lane: 80}
  - {instance.n_nodes: 40, instance.side: 150, model.max_local: 45, model.max_lane: 80}
  - {instance.n_nodes: 45, instance.side: 160, model.max_local: 50, model.max_lane: 75}
  - {instance.n_nodes: 50, instance.side: 170, model.max_local: 50, model.max_lane: 80}
grid:
  instance.seed: range(30)
  solver: [exact, thesis_tabu, tabu]
