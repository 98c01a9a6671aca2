"""How many steps each piece of the search's work counts as.

Work is counted in steps instead of seconds, so that an effort gives the same design on every machine.
A step takes a nanosecond or two. The figures are rough measurements, and changing one changes designs.
They are compiled into kernels, so an edit here renews their cache.
"""

# Walks and moves. A trial copies the zone of each node and the mode of each pair.
WALK, CANDIDATE, TRIAL, COPIED_MODE = 40_000, 5, 300, 0.05
# Paths: setting those from one hub, each that changes, each that is searched anew, and each that is compared.
PATH_ROW, CHANGED_PATH, SEARCHED_PATH, COMPARED_PATH = 30, 15, 25, 0.3
# Nodes: looking at one, pricing it in a zone, moving it, and each hub on its list or node on a hub's list.
NODE_VISIT, NODE_PRICE, NODE_MOVE, LISTED_HUB, LISTED_NODE = 5, 15, 20, 0.7, 6
# Each pair of a node that is being priced: going the cheaper way, in a sum by zone, in its present mode, and
# with its mode chosen again.
CHEAPER_WAY, SUMMED_PAIR, PAIR_WITH_MODE, PAIR_WITH_NEW_MODE = 2.5, 1.5, 5, 7
# A pair by itself: pricing a change, switching its mode, and rerouting it where zones have prices.
PAIR_CHANGE, MODE_SWITCH, PRICED_REROUTE = 15, 30, 60
# A zone: a sum over it, and its penalty.
ZONE_SUM, ZONE_PENALTY = 2, 10
# Multiple allocation: one end of a route, roughly and exactly; two ends together; a route that is checked;
# and one in a vectorised sweep.
ROUGH_END, EXACT_END, TWO_ENDS, CHECKED_ROUTE, SWEPT_ROUTE = 2, 8, 1.5, 3, 0.06
# A vectorised sweep makes one pass for each hub. Its other work counts as this many more passes.
SWEEP_PASSES = 6
