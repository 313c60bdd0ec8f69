"""Run every study, or those that are named, and put each one's table between its markers in the docs."""

import importlib
import re
import sys
import time

from benchmarks.common import ROOT

PAGES = [ROOT / "docs" / name for name in ("figures.md", "coverage.md", "studies.md")]


def main(names: list[str]) -> None:
    known = {name: page for page in PAGES for name in re.findall(r"<!-- (\w+) -->", page.read_text())}
    if unknown := set(names) - set(known):
        sys.exit(f"unknown study {unknown.pop()!r}; choose from {', '.join(known)}")
    for name in names or known:
        start = time.monotonic()
        text = importlib.import_module(f"benchmarks.{name}").run()
        print(f"\n{name} ({time.monotonic() - start:.0f} s)\n{text}", flush=True)
        before, _, rest = known[name].read_text().partition(f"<!-- {name} -->")
        known[name].write_text(f"{before}<!-- {name} -->\n{text}\n{rest[rest.index('<!-- /') :]}")


if __name__ == "__main__":
    main(sys.argv[1:])
