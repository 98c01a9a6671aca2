# Proves the optimum, by Benders decomposition and branch and cut
_target_: mzd.Exact
time_limit: null  # Seconds after which the best design so far is returned. null: no limit
tolerance: 1.0e-4  # Relative gap between design and bound at which the design is optimal
threads: 1  # Cores to solve on, or all
