# Miles, dollars and US hours of service (49 CFR 395.3). The speed, shift, rest and handover are the model's
_target_: mzd.Simulation
