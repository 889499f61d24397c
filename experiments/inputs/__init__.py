"""What users give: options, files as people save them, and the error for what cannot be used."""
