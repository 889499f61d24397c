"""The equations made ready for computing, once, for the solver, the analysis and the fitter."""
