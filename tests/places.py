"""Where the tests find the project's own files."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
DOCS, CASES, FIXTURES = ROOT / "docs", ROOT / "tests" / "cases", ROOT / "tests" / "fixtures"
