# A compact mixed-integer model, for any back end of PuLP
_target_: mzd.Milp
time_limit: null  # Seconds after which the best design so far is returned. null: no limit
tolerance: 1.0e-4  # Relative gap between design and bound at which the design is optimal
formulation: tight  # tight, or thesis for the model as printed
backend: highs  # highs, cbc, scip, or PuLP's name for another installed solver
