"""`export`: a twin's rules as SBML."""

OPTIONS = ("parameters", "start", "size")
