from .files import (
    LIST_SETTINGS as LIST_SETTINGS,
    NAME_SETTINGS as NAME_SETTINGS,
    PATH_SETTINGS as PATH_SETTINGS,
    check_file as check_file,
    files_of as files_of,
    matching_files as matching_files,
    natural_order as natural_order,
)
from .gazetteer.address import Address as Address
from .geometry import EARTH_RADIUS_MILES as EARTH_RADIUS_MILES, on_sphere as on_sphere
from .statement import statement_of as statement_of
from .tables.layout.header import header_row as header_row
from .tables.messages import Messages as Messages
from .tables.opening.opener import Opener as Opener
from .tables.places.corrections import (
    UnknownPlacesError as UnknownPlacesError,
    form_of as form_of,
    write_form as write_form,
)
from .tables.places.matching import UNKNOWN as UNKNOWN, Node as Node, Places as Places
from .tables.roles import plain as plain
from .tables.table import Table as Table
from .tables.values.numbers import TYPED as TYPED
from .units import PER_MILE as PER_MILE, unit_in as unit_in, units_warning as units_warning
