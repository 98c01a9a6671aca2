# The regular hours of Regulation (EC) 561/2006, without its extensions. Costs stay dollars and miles, so set your own
defaults: [default, _self_]
model.shift_hours: 9.0  # Daily driving, in place of the model's (Article 6)
model.rest_hours: 11.0  # Daily rest, in place of the model's (Article 8)
window_hours: 13.0
break_after_hours: 4.5
break_hours: 0.75
week_hours: 56.0
restart_hours: 45.0
