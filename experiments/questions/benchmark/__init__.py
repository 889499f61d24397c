"""`benchmark`: the engines' speed, beside other simulators."""
