# Tabu search under every limit, up to thousands of nodes
_target_: mzd.Tabu
time_limit: null
seed: 0
iterations: null
effort: 1.0
start: construction
add_drop: true
swap: true
nearest_hubs: 8
tenure: 5
dynamic_tenure: false
aspiration: true
adaptive_penalties: true
patience: 10
intensification: true
diversification: true
threads: 1
