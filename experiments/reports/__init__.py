"""Result folders: figures, tables, a page and a record. One module for each report."""
