"""One file for each submission: the authors' story, as things that happen to individuals."""
