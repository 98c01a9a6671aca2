# The published hub location problems of 250 to 500 nodes. Needs data_dir/ap-large
cases:
  - {instance.path: "${data_dir}/ap-large/500IIIi.txt", model.allocation: "choice(single, multiple)"}
  - {instance.path: "${data_dir}/ap-large/450IIIi.txt"}
  - {instance.path: "${data_dir}/ap-large/400IIIi.txt"}
  - {instance.path: "${data_dir}/ap-large/250IIIi.txt", model.allocation: "choice(single, multiple)"}
grid:
  instance: ap
  instance.distance_scale: 0.005
  model.lane_rate: 0.2
  solver: exact
  solver.time_limit: 600
