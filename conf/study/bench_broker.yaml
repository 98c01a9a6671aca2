# Tabu's spread and exact's gap on a US broker's 931 places. Needs data_dir/broker
cases:
  - {solver: [exact, tabu]}
  - {solver: [exact, tabu], model.direct_penalty: 1.6, model.max_circuity: 0.3}
  - {solver: [exact, tabu], model.direct_penalty: 2, model.max_circuity: 0.5, model.max_imbalance: 0.3}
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
  solver.time_limit: 60
