cases:
  - {instance.n_nodes: 6, instance.seed: 1, model.max_local: 30, model.max_lane: "choice(5, 60)"}
  - {instance.n_nodes: 7, model.max_imbalance: 0.3, model.direct_penalty: 2}
  - {instance: tables, instance.nodes: nodes.csv, instance.loads: loads.csv}
grid:
  solver: [exact, tabu, milp, thesis_tabu, construction]
