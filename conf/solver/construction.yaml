# The construction heuristic of the thesis, a baseline
_target_: mzd.Construction
