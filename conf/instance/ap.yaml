# An Australia Post file of the hub location literature. Use with model=ap
_target_: mzd.read_ap
