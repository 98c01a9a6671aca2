# The random instances of the thesis
_target_: mzd.random_instance
n_nodes: 20
side: null
density: 0.2
seed: 0
min_demand: 1
max_demand: 20
min_hub_cost: 1000.0
max_hub_cost: 2500.0
hubs: null
resample: null
