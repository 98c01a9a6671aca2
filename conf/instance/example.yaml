# 50 US cities with modelled loads, not a carrier's data
_target_: mzd.instances.example.example_instance
