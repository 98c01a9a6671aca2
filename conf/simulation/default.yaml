# Miles, dollars and US hours of service (49 CFR 395.3). The speed, shift, rest and handover are the model's
_target_: mzd.Simulation
period_days: null
volume: 1.0
arrivals: random
warm_up_days: 28.0
days: 91.0
seed: 0
notice_hours: 24.0
slack_hours: 12.0
on_time: 0.95
dock_hours: 1.0
tour_days: 14.0
window_hours: 14.0
break_after_hours: 8.0
break_hours: 0.5
week_hours: 70.0
restart_hours: 34.0
# The American Transportation Research Institute's $2.26 a mile for 2024, split at 82,000 miles a truck and year
distance_cost: 0.87
driver_day_cost: 310.0
