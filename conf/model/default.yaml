# No limits, and all rates 1
_target_: mzd.Model
