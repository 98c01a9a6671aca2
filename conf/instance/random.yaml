# The random instances of the thesis
_target_: mzd.random_instance
n_nodes: 20  # Number of places
side: null  # Side of the square that they lie in. null: 24 times the root of n_nodes
density: 0.2  # Chance that an ordered pair has loads
seed: 0  # Picks the instance
min_demand: 1  # Fewest truckloads of a pair that has any
max_demand: 20  # Most truckloads of a pair
min_hub_cost: 1000.0  # Least fixed cost of a hub
max_hub_cost: 2500.0  # Greatest fixed cost of a hub
hubs: null  # A plan, or a table of places: these hubs and no others
resample: null  # A seed that draws each pair's loads again, by Poisson
