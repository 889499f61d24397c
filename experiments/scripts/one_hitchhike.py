"""Follow one wasp from the moment she mounts a butterfly. Under a minute."""

from pathlib import Path

import experiments

PARAMETERS = {"dose": 1}
UNTIL = 120  # days
SIZE = 1
GIF = True
SEED = 1
OUT = Path("results/one_hitchhike")

season = experiments.replay(parameters=PARAMETERS, until=UNTIL, size=SIZE, seed=SEED)
season.save(OUT, force=True, gif=GIF)

if season.opening_ride is None:
    print("No wasp hitched a ride.")
else:
    print(f"Ride {season.opening_ride}, chosen for its full story:")
    for day, text in season.story(season.opening_ride).items():
        print(f"  day {day:6.2f}  {text}")
    print(f"\nIt is no typical ride. All {len(season.rides):,} ended so:")
    print(season.rides["outcome"].value_counts().to_string(header=False))
    print(f"\nThe figure is {OUT / 'storyboard.png'}.")
print(f"{OUT / 'index.html'} plays the whole season.")
