from .running import BEST_FILE as BEST_FILE, run_tuning as run_tuning
from .tuner import Tuner as Tuner
