# Published hub location problems with capacities or multiple allocation. Needs data_dir/ap and data_dir/ap-large
cases:
  - {instance.path: "${data_dir}/ap-large/100ll.txt"}
  - {instance.path: "${data_dir}/ap-large/100tl.txt"}
  - {instance.path: "${data_dir}/ap-large/100tt.txt"}
  - {instance.path: "${data_dir}/ap-large/125lt.txt"}
  - {instance.path: "${data_dir}/ap-large/125tl.txt"}
  - {instance.path: "${data_dir}/ap-large/150ll.txt"}
  - {instance.path: "${data_dir}/ap-large/150lt.txt"}
  - {instance.path: "${data_dir}/ap-large/150tt.txt"}
  - {instance.path: "${data_dir}/ap-large/175ll.txt"}
  - {instance.path: "${data_dir}/ap-large/175tl.txt"}
  - {instance.path: "${data_dir}/ap-large/175tt.txt"}
  - {instance.path: "${data_dir}/ap-large/200lt.txt"}
  - {instance.path: "${data_dir}/ap-large/200tl.txt"}
  - {instance.path: "${data_dir}/ap-large/100ll.txt", instance.own_hub_costs: false, model.n_hubs: "choice(5, 10, 20)"}
  - {instance.path: "${data_dir}/ap-large/125ll.txt", instance.own_hub_costs: false, model.n_hubs: "choice(5, 15, 20)"}
  - {instance.path: "${data_dir}/ap-large/150ll.txt", instance.own_hub_costs: false, model.n_hubs: "choice(10, 15)"}
  - {instance.path: "${data_dir}/ap-large/175ll.txt", instance.own_hub_costs: false, model.n_hubs: "choice(5, 10, 20)"}
  - {instance.path: "${data_dir}/ap-large/200ll.txt", instance.own_hub_costs: false, model.n_hubs: "choice(5, 15, 20)"}
  - {instance.path: "${data_dir}/ap/40.3", model.allocation: multiple, model.n_hubs: "choice(2, 3, 5, 7, 8, 10)"}
  - {instance.path: "${data_dir}/ap/50.3", model.allocation: multiple, model.n_hubs: "choice(2, 4, 5, 6, 8, 9, 11, 12, 14, 15)"}
  - {instance.path: "${data_dir}/ap/100.3", model.allocation: multiple, model.n_hubs: "choice(2, 3, 5, 6, 8, 9, 15, 20)"}
  - {instance.path: "${data_dir}/ap/200.3", model.allocation: multiple, model.n_hubs: "choice(3, 4, 6, 7, 9, 10, 20)"}
grid:
  instance: ap
  model: ap
  solver: [exact, tabu]
  solver.time_limit: 600
