# Charges and limits on the links between hubs, for solver=milp and solver=search
_target_: mzd.LinkModel
