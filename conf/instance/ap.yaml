# An Australia Post file of the hub location literature. Use with model=ap
_target_: mzd.read_ap
path: ???  # The file
hub_cost: 0.0  # Cost of a hub at any node. 0: the file's own hub costs, if it has any
hub_cost_file: null  # File with a hub cost for each node, in place of hub_cost and of the file's own
distance_scale: 0.001  # Multiplies the Euclidean distances between the file's coordinates
