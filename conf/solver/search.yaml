# Simulated annealing over hubs, zones and routes, for any model
_target_: mzd.Search
