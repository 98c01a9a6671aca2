# An Australia Post file of the hub location literature. Use with model=ap
_target_: mzd.read_ap
path: ???  # The file
hub_cost: 0.0  # Cost of a hub at any node
hub_cost_file: null  # File with a hub cost for each node, in place of hub_cost
