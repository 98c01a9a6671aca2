# An Australia Post file of the hub location literature. Use with model=ap
_target_: mzd.read_ap
path: ???  # The file
hub_cost: 0.0  # Cost of a hub at any node. 0: the file's own hub costs, if it has any
hub_cost_file: null  # File with a hub cost for each node, in place of hub_cost and of the file's own
distance_scale: 0.001  # Multiplies the Euclidean distances between the file's coordinates
capacity_file: null  # File with a zone capacity for each node, in place of the file's own
own_hub_costs: true  # Use the hub costs in the file, if it has any
own_capacities: true  # Use the capacities in the file, if it has any
