"""Optima beyond the reach of enumeration, from a textbook model that shares no code with the solvers.

It is the flow model of Ernst and Krishnamoorthy (1996), with limits on legs. No outside data is needed.
"""

import itertools

import highspy
import pytest
from support.cases import some_slow

import mzd


def flow_model_optimum(instance, model):
    distances, loads, nodes = instance.distances, instance.loads, range(instance.n_nodes)
    sent, received = loads.sum(axis=1), loads.sum(axis=0)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-7)
    joins = {}
    for node, hub in itertools.product(nodes, nodes):
        if distances[node, hub] <= model.max_local:
            rate = model.pickup_rate * sent[node] + model.delivery_rate * received[node]
            opening = instance.hub_costs[hub] * model.hub_cost_scale if node == hub else 0
            joins[node, hub] = highs.addBinary(obj=rate * distances[node, hub] + opening)
    for node in nodes:
        highs.addConstr(highs.qsum(joins[node, hub] for hub in nodes if (node, hub) in joins) == 1)
    for node, hub in joins:
        if node != hub:
            highs.addConstr(joins[node, hub] <= joins[hub, hub])
    lanes = [lane for lane in itertools.permutations(nodes, 2) if distances[lane] <= model.max_lane]
    for origin in nodes:
        flows = {lane: highs.addVariable(obj=model.lane_rate * distances[lane]) for lane in lanes}
        for hub in nodes:
            leaving = highs.qsum(flow for (tail, _), flow in flows.items() if tail == hub)
            arriving = highs.qsum(flow for (_, head), flow in flows.items() if head == hub)
            ending = highs.qsum(loads[origin, end] * joins[end, hub] for end in nodes if (end, hub) in joins)
            starting = sent[origin] * joins[origin, hub] if (origin, hub) in joins else 0
            highs.addConstr(leaving - arriving + ending - starting == 0)
            highs.addConstr(leaving <= sent[origin] * joins[hub, hub])
    highs.minimize()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


@pytest.mark.parametrize("seed", some_slow(range(6), every=6))
def test_the_solvers_reach_the_optimum_of_a_textbook_model(seed):
    # At this density every node has loads, so that each needs a zone as the textbook assumes.
    instance = mzd.random_instance(14 + seed, side=90, density=0.5, seed=seed)
    rates = {"pickup_rate": 3, "lane_rate": 0.75, "delivery_rate": 2} if seed % 2 else {}
    model = mzd.Model(max_local=30, max_lane=55, hub_cost_scale=3, **rates)
    optimum = flow_model_optimum(instance, model)
    for solver, slack in ((mzd.Exact(tolerance=1e-7), 1e-6), (mzd.Milp(), 1.01e-4), (mzd.Tabu(), 1e-2)):
        assert mzd.solve(mzd.Problem(instance, model), solver).objective == pytest.approx(optimum, rel=slack)
