"""`ladder`: which assumption breaks the equations?"""

from experiments.inputs.options import all_but

OPTIONS = all_but("variant", "preset", "species", "pulses")
