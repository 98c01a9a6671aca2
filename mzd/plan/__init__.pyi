from .account import Account as Account, instance_lines as instance_lines
from .drivers import driver_comparisons as driver_comparisons
from .export import export_model as export_model
from .folder import (
    SUMMARY as SUMMARY,
    check_folder as check_folder,
    set_edits_aside as set_edits_aside,
    write_plan_files as write_plan_files,
)
from .reading import planned_settings as planned_settings, read_design as read_design
