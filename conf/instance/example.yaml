# 50 US cities with modelled loads, not a carrier's data
_target_: mzd.instances.example.example_instance
hub_cost: 250000.0  # Cost of a hub, in load-miles a week
hubs: null  # A plan, or a table of places: these hubs and no others
resample: null  # A seed that draws each pair's loads again, by Poisson
