# Tabu at 1,000 and 3,000 nodes: agreement between seeds, a run ten times as long, and a time limit
cases:
  - {instance.n_nodes: 1000, instance.side: 760, solver.seed: range(5)}
  - {instance.n_nodes: 1000, instance.side: 760, solver.effort: 10}
  - {instance.n_nodes: 3000, instance.side: 1316, solver.time_limit: 20}
grid:
  model.max_local: 50
  model.max_lane: 80
  model.hub_cost_scale: 100
  solver: tabu
