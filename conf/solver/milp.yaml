# A compact mixed-integer model, for any back end of PuLP
_target_: mzd.Milp
