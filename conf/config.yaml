defaults:
  - instance: random
  - model: default
  - solver: exact
  - cluster: local
  - simulation: default
  - _self_

output: null  # Folder for the results. null: outputs/ and the study's name, else outputs/adhoc; for solve, outputs/plan
shard: null  # Make only this share of the grid, such as 3/20, as one job of an array. null: the whole grid
memory_limit: null  # Most memory that one run may add to its process, such as 1500MB. null: no limit
data_dir: data  # Folder of public data sets, which settings refer to as ${data_dir}
best_known: null  # CSV file of published costs, with a column cost and one for each setting that tells problems apart
sample.size: null  # Number of points to draw from each interval(…) and choice(…). null: a full grid
sample.method: sobol  # sobol, lhs (Latin hypercube) or random
sample.seed: 0  # Picks the points
tune.budget: 1000  # Most runs that `mzd tune` makes, its final comparison included
tune.seed: 0  # Picks the proposals, and the instances that are kept for the comparison
tune.minimise: gap  # A numeric column of the results, such as gap, seconds, n_hubs or a plug-in's metric.NAME
tune.maximise: null  # A column to maximise instead
tune.max_gap: 0.0001  # When tuning time or memory, a run that ends further above the best design counts as failed
tune.parallel: null  # Runs that may be under way at once. null: 12, or three for each worker
