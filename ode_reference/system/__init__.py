"""The equations made ready for computing, once, for the solver, the analysis and the fitter.

`form.prepare` is the way in. The three steppers add only their own method of stepping.
"""

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Mask = NDArray[np.bool_]
