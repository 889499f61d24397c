"""`rank`: which submission predicts the field best?"""

from experiments.inputs.options import all_but

OPTIONS = all_but("variant", "ceiling", "species", "pulses")
