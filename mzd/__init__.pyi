from . import analysis as analysis, plots as plots
from .errors import InputError as InputError
from .external.program import Program as Program
from .instances.benchmarks import read_ap as read_ap, read_cab as read_cab
from .instances.carrier import carrier_instance as carrier_instance
from .instances.generator import random_instance as random_instance
from .instances.tables.reader import read_tables as read_tables
from .link_model import LinkModel as LinkModel
from .network.design import Design as Design
from .network.evaluation import evaluate as evaluate
from .network.instance import Instance as Instance
from .network.model import Model as Model
from .network.problem import Problem as Problem
from .network.terms import Flows as Flows
from .plan.writing import write_plan as write_plan
from .recommendation.recommending import recommend as recommend
from .report.writing import write_report as write_report
from .simulation.settings import Simulation as Simulation
from .simulation.simulating import simulate as simulate
from .solvers.exact.solver import Exact as Exact
from .solvers.milp.formulation import Formulation as Formulation, formulate as formulate
from .solvers.milp.solver import Milp as Milp
from .solvers.result import Result as Result
from .solvers.search.solver import Search as Search
from .solvers.solution import Solution as Solution
from .solvers.solving import solve as solve
from .solvers.steered import Steered as Steered
from .solvers.tabu.solver import Tabu as Tabu
from .solvers.thesis.construction import Construction as Construction
from .solvers.thesis.tabu import ThesisTabu as ThesisTabu
from .study.simulating import simulate_study as simulate_study
from .study.solving import run_study as run_study
from .study.store.results import load_results as load_results, load_traces as load_traces
from .study.store.simulations import load_simulations as load_simulations
from .study.upkeep.hubs import load_hubs as load_hubs
from .study.upkeep.rebuilding import load_design as load_design, load_problem as load_problem
from .tuning.running import tune as tune
from .version import __version__ as __version__
