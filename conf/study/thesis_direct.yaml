# The generalized model that the thesis proposed and never ran: loads may go direct at a penalty
grid:
  instance.n_nodes: 25
  instance.side: 140
  instance.seed: range(30)
  model.max_local: 30
  model.max_lane: 60
  model.direct_penalty: [1, 1.25, 1.5, 2, 3, 5, null]
  solver: exact
