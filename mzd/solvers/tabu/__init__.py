"""The compiled tabu search.

From the outside in:

- `search` runs one walk after another, and decides when to stop. `regions` joins parts of two designs.
- `walker` sets up one walk, and accepts or drops its result. `crew` gives each thread a walker.
- `walk` is the compiled loop. It takes the best move that is not tabu, of those that `candidates` and
  `centres` offer and whose prices `memory` keeps.
- `moves` makes a move, with all that follows from it in `paths`, `zones`, `modes` and `routes`. A trial is a
  move that `snapshots` undoes.
- `zone_penalties`, `balancing` and `costs` hold the zones' prices, follow them, and keep the running totals.
- `state` and `tables` hold the design and the problem as arrays. `steps` counts the work.

A state's score is its cost, plus a weight for each pair without a route and each excess of circuity, plus its
zones' penalties. Each open hub has a slot, so that the paths between hubs form a small dense matrix. Opening
a hub updates that matrix in time proportional to its size, and closing one recomputes only the paths that ran
through it.
"""
