"""Two exact ways to run a twin: `agents` on Mesa individuals, `counts` on head counts."""
