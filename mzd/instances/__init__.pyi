from .files import (
    NAME_SETTINGS as NAME_SETTINGS,
    PATH_SETTINGS as PATH_SETTINGS,
    check_file as check_file,
    read_text as read_text,
)
from .gazetteer.address import Address as Address
from .geometry import EARTH_RADIUS_MILES as EARTH_RADIUS_MILES, on_sphere as on_sphere
from .tables.cells import Opener as Opener
from .tables.headers import header_row as header_row
from .tables.messages import Messages as Messages
from .tables.mileage import PER_MILE as PER_MILE, unit_in as unit_in
from .tables.places import Node as Node, Places as Places
from .tables.roles import plain as plain
from .tables.table import Table as Table
from .tables.unknown import (
    UnknownPlacesError as UnknownPlacesError,
    form_of as form_of,
    write_form as write_form,
)
