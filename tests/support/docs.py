"""The examples in the manual."""

import re

from tests.support.project import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    """(language, file name or "", text) of each fenced block."""
    return re.findall(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', page.read_text(), re.MULTILINE | re.DOTALL)


def files_of(name):
    return {title: text for _, title, text in blocks(ROOT / "docs" / name) if title}
