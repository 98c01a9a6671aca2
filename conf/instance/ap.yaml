# An Australia Post file of the hub location literature. Use with model=ap
_target_: mzd.read_ap
path: ???
hub_cost: 0.0
hub_cost_file: null
distance_scale: 0.001
capacity_file: null
own_hub_costs: true
own_capacities: true
