"""Fitting the submissions to a census: the maps, a quick integrator, and the search."""
