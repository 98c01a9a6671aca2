# Is the design with the lowest objective also the cheapest to run? On a relay carrier's flows in ${data_dir}/india-relay
grid:
  instance: tables
  instance.nodes: ${data_dir}/india-relay/nodes.csv
  instance.loads: ${data_dir}/india-relay/loads.csv
  model: us_trucking
  model.hub_cost_scale: 3
  model.max_local: [50, 100, 200]
  model.max_lane: [200, 275, 400]
  model.direct_penalty: [2.6, 3, 4, 8]
  solver: tabu
  solver.effort: 0.5
  simulation.period_days: 87
  simulation.seed: range(3)
