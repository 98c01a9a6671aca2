# The tabu search of the thesis, a baseline
_target_: mzd.ThesisTabu
time_limit: null
seed: 0
iterations: 50
candidates: null
tenure: 7
