from .runs import is_reported as is_reported, reported_runs as reported_runs
from .writing import write_report_of as write_report_of
