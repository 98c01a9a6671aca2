# Proves the optimum, by Benders decomposition and branch and cut
_target_: mzd.Exact
