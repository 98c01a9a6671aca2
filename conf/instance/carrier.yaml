# Random networks shaped like a carrier's: clusters, few pairs and some of them heavy. Distances are miles
_target_: mzd.carrier_instance
n_nodes: 200
seed: 0
pairs_per_node: 1.54
hub_cost: 20000.0
hubs: null
resample: null
