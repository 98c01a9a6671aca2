from .driver import Driver as Driver, Observer as Observer
from .grid.catalog import (
    GROUPS as GROUPS,
    PACKAGED as PACKAGED,
    TOP_LEVEL as TOP_LEVEL,
    Catalog as Catalog,
)
from .grid.definition import Overrides as Overrides, Study as Study, read_study as read_study
from .grid.descriptions import describe_settings as describe_settings, yaml_comments as yaml_comments
from .grid.exclusions import Exclusions as Exclusions
from .grid.run import RUN_GROUPS as RUN_GROUPS, Component as Component, Run as Run
from .grid.sampling import (
    Choices as Choices,
    Dimension as Dimension,
    Interval as Interval,
    Sample as Sample,
    interval_in as interval_in,
)
from .hubs import hub_choices as hub_choices
from .identity.backlog import Backlog as Backlog, Redo as Redo
from .plugins.loading import keeping_callers_modules as keeping_callers_modules
from .simulations.driver import SimulationDriver as SimulationDriver
from .simulations.results import SIMULATIONS_TABLE as SIMULATIONS_TABLE, read_simulations as read_simulations
from .simulations.scenarios import MODEL_HOURS as MODEL_HOURS, scenarios_of as scenarios_of
from .single_run import (
    INTERRUPT as INTERRUPT,
    execute_alone as execute_alone,
    execute_here as execute_here,
    only_run as only_run,
    problem_of as problem_of,
)
from .store.attempts import tally as tally
from .store.commands import Command as Command, read_commands as read_commands
from .store.folder import (
    check_format as check_format,
    is_in_use as is_in_use,
    is_study as is_study,
)
from .store.forget_log import read_forgettings as read_forgettings
from .store.parts import read_parts as read_parts
from .store.results import (
    read_results as read_results,
    read_traces as read_traces,
    warn_and_attach_folders as warn_and_attach_folders,
)
from .store.results_file import is_large as is_large
from .store.rows import (
    Row as Row,
    design_of as design_of,
    has_same_result as has_same_result,
    threads_of_all as threads_of_all,
)
from .store.shards import missing_shards as missing_shards
from .store.table import summary_of as summary_of
from .store.tuning import TUNING_FILE as TUNING_FILE, read_tuning as read_tuning
from .upkeep.forgetting import (
    forget_runs as forget_runs,
    selected as selected,
    undo_forgetting as undo_forgetting,
)
from .upkeep.rebuilding import (
    StoredStudy as StoredStudy,
    confirm as confirm,
    find_row as find_row,
    warn_of_other_solver as warn_of_other_solver,
)
from .upkeep.verification import verify_study as verify_study
from .workers.execution import read_instance as read_instance
from .workers.process import spare_child as spare_child
