# The rates of the Australia Post instances
defaults: [default, _self_]
pickup_rate: 3.0
lane_rate: 0.75
delivery_rate: 2.0
