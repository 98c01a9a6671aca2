# Miles, dollars and US hours of service (49 CFR 395.3). The speed, shift, rest and handover are the model's
_target_: mzd.Simulation
period_days: null  # Days that the instance's loads and hub costs cover. null: the span of the loads' dates
volume: 1.0  # Multiplies the loads
arrivals: random  # random: a Poisson stream for each pair. dates: the loads' own pickups, with no warm-up
warm_up_days: 28.0  # Days before the measured window
days: 91.0  # Length of the measured window
seed: 0  # Picks the loads, which are the same for every design. A plan is simulated with five seeds unless this is given
notice_hours: 24.0  # How long before a load is ready the dispatcher learns of it
slack_hours: 12.0  # What the promise to customers allows beyond docking and driving point to point
on_time: 0.95  # Share of the loads for which the promise must be kept
dock_hours: 1.0  # Work at a load's origin, and again at its destination
tour_days: 14.0  # Longest time from leaving home to being back
window_hours: 14.0  # No driving later than this into a shift
break_after_hours: 8.0  # Most driving without a break
break_hours: 0.5  # Length of a break. Other work counts as one
week_hours: 70.0  # No driving after so much driving and work since a restart
restart_hours: 34.0  # Length of a restart
# The American Transportation Research Institute's $2.26 a mile for 2024, split at 82,000 miles a truck and year
distance_cost: 0.87  # Cost of each unit of distance, loaded or empty
driver_day_cost: 310.0  # Cost of a driver and truck for a day, busy or not
