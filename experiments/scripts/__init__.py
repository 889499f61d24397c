"""One short script for each finding. Copy one, and change the settings at its top."""
