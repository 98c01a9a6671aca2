from .outputs import write_outputs as write_outputs
from .tuner import Tuner as Tuner
