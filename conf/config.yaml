defaults:
  - instance: random
  - model: default
  - solver: exact
  - cluster: local
  - _self_

output: null  # Folder for the results. null: outputs/ and the study's name, else outputs/adhoc; for solve, outputs/plan
memory_limit: null  # Most memory that one run may add to its process, such as 1500MB. null: no limit
data_dir: data  # Folder of public data sets, which settings refer to as ${data_dir}
