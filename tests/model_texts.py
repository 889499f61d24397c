"""Small model files. They share their rules where they can, as each new set costs a compilation."""

POND = """\
name = "pond"
until = 4

[parameters]
arrival = 10
death = 0.5

[start]
frogs = 2

[[rules]]
name = "arrive"
rate = "arrival"
change = { frogs = 1 }

[[rules]]
name = "die"
rate = "death * frogs"
change = { frogs = -1 }
"""

POND_WITH_EQUATION = POND + '\n[equations]\nfrogs = "arrival - death * frogs"\n'

NURSERY = """\
name = "nursery"
until = 6

[parameters]
laying = 30
death = 0.5
hatching_age = 2

[start]
eggs = 0
adults = 0

[[rules]]
name = "lay"
rate = "laying"
change = { eggs = 1 }

[[rules]]
name = "egg dies"
rate = "death * eggs"
change = { eggs = -1 }

[[timers]]
name = "hatch"
who = "eggs"
after = "hatching_age"
change = { eggs = -1, adults = 1 }
"""

RABBITS = POND.replace('rate = "arrival"', 'rate = "arrival * frogs"').replace("pond", "rabbits")
