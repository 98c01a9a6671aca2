# The tabu search of the thesis, a baseline
_target_: mzd.ThesisTabu
time_limit: null  # Seconds after which the best design so far is returned. null: no limit
seed: 0  # Picks the random choices
iterations: 50  # Number of moves
candidates: null  # Feasible exchanges priced for each move. null: as many as there are nodes
tenure: 7  # Length of the tabu list
