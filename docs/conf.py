"""Builds the manual as a site: make docs"""

from mzd import __version__

project, release, copyright = "mzd", __version__, "The mzd developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
default_role = "literal"
myst_heading_anchors = 3
autodoc_typehints = "none"
# There is no lexer for CSV.
suppress_warnings = ["misc.highlighting_failure"]
