"""Running many replicates: on threads, processes or a cluster, with a running tally."""
