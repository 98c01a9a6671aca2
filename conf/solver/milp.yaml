# A compact mixed-integer model, for any back end of PuLP
_target_: mzd.Milp
time_limit: null
tolerance: 1.0e-4
formulation: tight
backend: highs
