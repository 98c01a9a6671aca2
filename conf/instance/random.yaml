# The random instances of the thesis
_target_: mzd.random_instance
