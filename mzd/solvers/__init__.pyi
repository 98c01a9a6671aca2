from .built_in import (
    FIRST_REVISION as FIRST_REVISION,
    MEASURE_SETTINGS as MEASURE_SETTINGS,
    REVISIONS as REVISIONS,
    recording_calls as recording_calls,
)
from .exact.solver import Exact as Exact
from .meter import Meter as Meter
from .milp.solver import Milp as Milp, ModelTooLargeError as ModelTooLargeError
from .preparation import prepare as prepare
from .result import Result as Result
from .search.solver import Search as Search
from .solution import Incumbent as Incumbent, Solution as Solution, observing as observing
from .solving import judge as judge, solve as solve
from .steered import Steered as Steered
