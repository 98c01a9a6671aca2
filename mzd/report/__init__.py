"""From a table of runs to a page, with its tables and figures as files."""
