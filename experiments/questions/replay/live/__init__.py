"""`app`: the field, live in a browser."""
