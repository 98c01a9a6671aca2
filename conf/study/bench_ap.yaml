# The published optima of the Australia Post instances. Needs their files in data_dir/ap
cases:
  - {instance.path: "${data_dir}/ap/10.3", model.n_hubs: "choice(2, 3, 5)"}
  - {instance.path: "${data_dir}/ap/20.3", model.n_hubs: "choice(2, 3, 5)"}
  - {instance.path: "${data_dir}/ap/25.3", model.n_hubs: "choice(2, 3, 5)"}
  - {instance.path: "${data_dir}/ap/40.3", model.n_hubs: "choice(2, 3, 5)"}
  - {instance.path: "${data_dir}/ap/50.3", model.n_hubs: "choice(2, 3, 5)"}
  - {instance.path: "${data_dir}/ap/100.3", model.n_hubs: "choice(5, 10)"}
  - {instance.path: "${data_dir}/ap/200.3", model.n_hubs: "choice(5, 10, 15, 20)"}
  - {instance.path: "${data_dir}/ap/100.3", instance.hub_cost_file: "${data_dir}/ap/FcostL.100"}
  - {instance.path: "${data_dir}/ap/200.3", instance.hub_cost_file: "${data_dir}/ap/FcostL.200"}
grid:
  instance: ap
  model: ap
  solver: [exact, tabu]
  solver.seed: range(5)
