"""Reads a network from tables as people save them. `reader` takes each table through these steps:

1. `opening` turns files into grids of text.
2. `layout` finds a grid's header, and the role of each column.
3. `rows` reads what each row says: its ends, its date and its number of loads.
4. `places` gives each end a node, and each node a position.
5. `distances` makes the matrix of distances.
6. `load_matrix` adds up the loads of each pair.

`values` reads single cells for all the steps.
"""
