# The construction heuristic of the thesis, a baseline
_target_: mzd.Construction
time_limit: null  # Seconds after which a study ends the run. null: no limit
