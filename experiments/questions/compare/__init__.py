"""`compare`, the main job: individuals held against equations."""

from experiments.inputs.options import all_but

OPTIONS = all_but("species")
