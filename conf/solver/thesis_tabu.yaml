# The tabu search of the thesis, a baseline
_target_: mzd.ThesisTabu
