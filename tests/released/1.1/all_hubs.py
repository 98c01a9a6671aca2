import mzd


class AllHubs:
    def solve(self, problem):
        nodes = range(problem.instance.n_nodes)
        return mzd.Solution(mzd.Design(nodes), metrics={"hubs": len(nodes)})
