from .blocks import Background as Background
from .page import write_page as write_page
from .runs import ReportedRuns as ReportedRuns, reported_runs as reported_runs
