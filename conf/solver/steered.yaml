# A design for other hub costs, penalties and tighter limits, priced at the model's own. `mzd recommend` uses it
_target_: mzd.Steered
