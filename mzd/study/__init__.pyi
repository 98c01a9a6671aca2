from .archive.packing import write_archive as write_archive
from .driver import Driver as Driver, Observer as Observer, Schedule as Schedule
from .grid.catalog import (
    GROUPS as GROUPS,
    PACKAGED as PACKAGED,
    TOP_LEVEL as TOP_LEVEL,
    Catalog as Catalog,
    describe_settings as describe_settings,
    yaml_comments as yaml_comments,
)
from .grid.definition import Study as Study, read_study as read_study
from .grid.expansion import MOST_CONFIGS as MOST_CONFIGS, Grid as Grid
from .grid.filters import Exclusions as Exclusions, selected as selected
from .grid.interpolation import escaped as escaped
from .grid.overrides import Overrides as Overrides
from .grid.sampling import (
    Choices as Choices,
    Dimension as Dimension,
    Interval as Interval,
    Sample as Sample,
    interval_in as interval_in,
)
from .grid.scenarios import MODEL_HOURS as MODEL_HOURS, Scenario as Scenario, scenarios_of as scenarios_of
from .plugins.loading import keeping_callers_modules as keeping_callers_modules
from .simulating import Simulating as Simulating
from .single_run import (
    INTERRUPT as INTERRUPT,
    execute_alone as execute_alone,
    execute_here as execute_here,
    only_run as only_run,
    problem_of as problem_of,
)
from .solving import Solving as Solving
from .store.attempts import (
    Backlog as Backlog,
    Redo as Redo,
    read_forgettings as read_forgettings,
    tally as tally,
)
from .store.commands import (
    TUNING_FILE as TUNING_FILE,
    Command as Command,
    read_commands as read_commands,
    read_tuning as read_tuning,
)
from .store.folder import (
    SIMULATIONS as SIMULATIONS,
    check_format as check_format,
    is_in_use as is_in_use,
    is_study as is_study,
)
from .store.parts import read_parts as read_parts
from .store.results import (
    is_large as is_large,
    read_results as read_results,
    read_traces as read_traces,
    warn_and_attach_folders as warn_and_attach_folders,
)
from .store.rows import (
    Row as Row,
    design_of as design_of,
    has_same_result as has_same_result,
    threads_of_all as threads_of_all,
)
from .store.shards import missing_shards as missing_shards
from .store.simulations import SIMULATIONS_TABLE as SIMULATIONS_TABLE, read_simulations as read_simulations
from .store.table import summary_of as summary_of
from .tasks import RUN_GROUPS as RUN_GROUPS, Component as Component, Run as Run
from .upkeep.forgetting import (
    forget_runs as forget_runs,
    is_about_simulations as is_about_simulations,
    undo_forgetting as undo_forgetting,
)
from .upkeep.hubs import hub_choices as hub_choices
from .upkeep.rebuilding import (
    StoredStudy as StoredStudy,
    confirm as confirm,
    find_row as find_row,
    warn_of_other_solver as warn_of_other_solver,
)
from .upkeep.verification import verify_study as verify_study
from .workers.execution import read_instance as read_instance
from .workers.process import spare_child as spare_child
