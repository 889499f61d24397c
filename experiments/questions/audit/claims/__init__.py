"""Each submission's claims, as checks. The file has the name of its twin's."""
