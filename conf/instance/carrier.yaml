# Random networks shaped like a carrier's: clusters, few pairs and some of them heavy. Distances are miles
_target_: mzd.carrier_instance
