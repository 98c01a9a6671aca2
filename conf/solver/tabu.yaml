# Tabu search under every limit, up to thousands of nodes
_target_: mzd.Tabu
time_limit: null  # Seconds after which the best design so far is returned. null: no limit
seed: 0  # Picks the random choices
iterations: null  # Number of moves to make. null: stop on convergence or effort
effort: 1.0  # Multiplies the most work, which grows with the nodes, and the work before it may count as converged
start: construction  # The first design: construction, or all_hubs for a hub at every site
add_drop: true  # Moves that open or close a hub
swap: true  # Moves that exchange a hub for another site
nearest_hubs: 8  # How many of its nearest hubs a node may be moved to
tenure: 5  # Moves for which a change may not be undone
dynamic_tenure: false  # Draws each tenure between half and one and a half times that
aspiration: true  # Allows a tabu move that gives a new best design
adaptive_penalties: true  # Lets the price of a broken limit rise and fall. false: fixed and high
patience: 10  # Moves without improvement after which a walk ends
intensification: true  # Starts each walk from a remembered good design, not from where the last ended
diversification: true  # Starts walks with random moves at seldom changed sites, and at times accepts a worse start
threads: 1  # Cores to search on, or all. A seed and a number of threads give one design
