# Random networks shaped like a carrier's: clusters, few pairs and some of them heavy. Distances are miles
_target_: mzd.carrier_instance
n_nodes: 200  # Number of places
seed: 0  # Picks the instance
pairs_per_node: 1.54  # Pairs with loads, over places. At least one a place, and at most every sender to every receiver
hub_cost: 20000.0  # Cost of a hub at any place
hubs: null  # A plan, or a table of places: these hubs and no others
resample: null  # A seed that draws each pair's loads again, by Poisson
