# The spread of tabu's seeds on a US broker's 931 places, under less usual models. Needs data_dir/broker
cases:
  - {model.allocation: multiple}
  - {model.imbalance_weight: 100}
  - {model.circuity_weight: 200}
grid:
  instance: tables
  instance.nodes: ${data_dir}/broker/nodes.csv
  instance.loads: ${data_dir}/broker/loads.csv
  model.max_local: 200
  model.max_lane: 450
  solver: tabu
  solver.seed: range(3)
