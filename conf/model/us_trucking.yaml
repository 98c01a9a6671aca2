# US hours of service, 50 miles an hour and dollars a mile. Distances must be miles, and hub costs dollars
defaults: [default, _self_]
# A truck's mean cost a mile in 2024, by the American Transportation Research Institute
pickup_rate: 2.26
lane_rate: 2.26
delivery_rate: 2.26
speed: 50.0
shift_hours: 11.0
rest_hours: 10.0
