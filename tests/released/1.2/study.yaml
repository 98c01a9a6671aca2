instance: carrier
instance.n_nodes: 12
instance.hub_cost: 300
instance.seed: range(2)
model: us_trucking
model.max_local: 200
model.max_lane: 450
model.direct_penalty: 6
solver: [exact, tabu]
output: study
