from .blocks import Background as Background
from .page import write_page as write_page
