"""Speed, measured in CPU time and in fresh processes (docs/speed.md)."""
