from .account import Account as Account, problem_lines as problem_lines
from .amounts import Amounts as Amounts
from .drawing import drawing_of as drawing_of
from .drivers import driver_comparisons as driver_comparisons, steady_state_cautions as steady_state_cautions
from .export import export_model as export_model
from .folder import (
    OWN_FILES as OWN_FILES,
    SUMMARY as SUMMARY,
    check_folder as check_folder,
    read_summary as read_summary,
    set_edits_aside as set_edits_aside,
    write_plan_files as write_plan_files,
    write_summary as write_summary,
)
from .money import money_of as money_of
from .other_loads import (
    CarriedPlan as CarriedPlan,
    period_warning as period_warning,
    planned_days as planned_days,
)
from .overview import mean_haul as mean_haul
from .picture import draw_map as draw_map
from .reading import (
    planned_settings as planned_settings,
    read_design as read_design,
    with_stated_routes as with_stated_routes,
)
from .simulated import Estimate as Estimate, SimulatedPlan as SimulatedPlan
from .simulation_figures import encoded as encoded
from .simulation_files import (
    check_simulation_folder as check_simulation_folder,
    hub_rows as hub_rows,
    render_page as render_page,
    write_simulation as write_simulation,
)
