# The regular hours of Regulation (EC) 561/2006, without its extensions. Costs stay dollars and miles, so set your own
defaults: [default, _self_]
model.shift_hours: 9.0  # Daily driving, in place of the model's (Article 6.1)
model.rest_hours: 11.0  # Daily rest, in place of the model's (Article 8.2)
window_hours: 13.0
shift_span_hours: 13.0  # So that the daily rest fits in 24 hours (Article 8.2)
break_after_hours: 4.5  # Article 7
break_hours: 0.75
week_hours: 56.0
week_counts_work: false
calendar_week_hours: 56.0  # Article 6.2
fortnight_hours: 90.0  # Article 6.3
restart_hours: 45.0  # The weekly rest (Article 8.6)
restart_after_hours: 144.0
