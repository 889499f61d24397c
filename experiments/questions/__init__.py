"""One folder for each question. None imports another.

__init__.py   the shared options that it takes
question.py   its Python function, and its result
report.py     its tables and figures, for page.html
command.py    its command, which imports the others only when it runs
"""
