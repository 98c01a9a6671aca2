instance: tables
instance.nodes: nodes.csv
instance.loads: loads.csv
instance.hub_cost: 900
model: links
model.speed: 50
model.max_local: 100
model.max_lane: 275
model.direct_penalty: 6
model.lane_charge: 200
solver: [milp, search]
output: study
