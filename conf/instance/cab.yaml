# A Civil Aeronautics Board file of the hub location literature
_target_: mzd.read_cab
path: ???  # The file
hub_cost: 0.0  # Cost of a hub at any node
