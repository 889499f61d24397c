"""The field: a spatial model of the real biology, with odor, rides and learning."""
