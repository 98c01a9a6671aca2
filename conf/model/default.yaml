# No limits, and all rates 1
max_local: null  # Longest leg between a node and its hub, either way. null: no limit
max_lane: null  # Longest leg between two hubs. null: no limit
max_circuity: null  # Most extra distance of a relayed load, as a fraction: 2.5 is 250%. null: no limit
max_imbalance: null  # Most imbalance of a zone, from 0 to 1. null: no limit
direct_penalty: null  # Cost per load and unit of distance of going point to point. null: not allowed
pickup_rate: 1.0  # Cost per load and unit of distance from the origin to its hub
lane_rate: 1.0  # The same between hubs
delivery_rate: 1.0  # The same from the last hub to the destination
hub_cost_scale: 1.0  # Multiplies the cost of every hub
n_hubs: null  # Exactly this many hubs. null: any number
