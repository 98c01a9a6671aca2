# The default, with tractors counted apart from drivers: equipment is $0.39 of ATRI's $1.39 a mile
defaults: [default, _self_]
driver_day_cost: 223.0
tractor_day_cost: 87.0
