"""Find the folders that ship with the package."""

from functools import cache
from pathlib import Path


@cache
def packaged(folder: str) -> Path:
    """A wheel holds `suites` and `thresholds` inside the package; a checkout holds them beside it."""
    package = Path(__file__).parent.parent
    return package / folder if (package / folder).is_dir() else package.parent / folder
