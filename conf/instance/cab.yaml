# A Civil Aeronautics Board file of the hub location literature
_target_: mzd.read_cab
