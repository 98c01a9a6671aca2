# The regular hours of Regulation (EC) 561/2006, without its extensions. Costs stay dollars and miles, so set your own
defaults: [default, _self_]
model.shift_hours: 9.0  # Daily driving, in place of the model's (Article 6.1)
model.rest_hours: 11.0  # Daily rest, in place of the model's (Article 8.2)
# Article 8.2: the daily rest fits in 24 hours
window_hours: 13.0
shift_span_hours: 13.0
# Article 7
break_after_hours: 4.5
break_hours: 0.75
# Articles 6.2 and 6.3
week_hours: 56.0
week_counts_work: false
calendar_week_hours: 56.0
fortnight_hours: 90.0
# Article 8.6
restart_hours: 45.0
restart_after_hours: 144.0
