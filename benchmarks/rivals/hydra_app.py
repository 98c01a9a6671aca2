"""An empty job for Hydra's own --multirun."""

import hydra

hydra.main(version_base=None)(lambda config: None)()
