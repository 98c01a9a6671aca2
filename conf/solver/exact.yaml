# Proves the optimum, by Benders decomposition and branch and cut
_target_: mzd.Exact
time_limit: null
tolerance: 1.0e-4
threads: 1
