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
allocation: single  # single: a node has one hub. multiple: each pair has its own first and last hub
zone_capacity: null  # Most relayed loads that may start in one zone. null: no limit
imbalance_weight: 0.0  # Cost of each load by which a zone's loads out and in differ
circuity_weight: 0.0  # Cost of a relayed load for each unit of its circuity
speed: null  # Distance an hour. null: no measures of time
shift_hours: 11.0  # Hours of driving in a shift
rest_hours: 10.0  # Hours of rest between two shifts
relay_hours: 0.5  # Hours for one handover
