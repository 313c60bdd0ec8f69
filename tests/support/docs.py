"""The examples in the manual."""

import re

from tests.support.project import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

_NUMBER = r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e-\d+)?"
_RUN_ID = r"\d{8}-\d{6}-[0-9a-f]{6}"
_VARYING = re.compile(
    rf"(?P<anything>…)|(?P<run>{_RUN_ID})"
    rf"|(?<![\w.])(?P<value>{_NUMBER})(?P<unit>%| \w+|) \[(?P<low>{_NUMBER}), (?P<high>{_NUMBER})\]"
    rf"|(?<![\w.])(?P<lone>\d+\.\d+(?:e-\d+)?|\d+(?=%))"
)
_LONE_TOLERANCE = 0.2


def blocks(page):
    """(language, file name or "", text) of each fenced block."""
    return re.findall(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', page.read_text(), re.MULTILINE | re.DOTALL)


def files_of(name):
    return {title: text for _, title, text in blocks(ROOT / "docs" / name) if title}


def is_shown(line, output):
    """Whether the output has this line of the manual, with … for anything and with any run's id.

    Another processor may round otherwise, and so draw other shots. A value with an interval may therefore be off by
    that interval's width, and another decimal or percentage by a fifth. Whole numbers must be equal.
    """
    line, pattern, expected, end = " ".join(line.split()), "", [], 0
    for found in _VARYING.finditer(line):
        pattern, end = pattern + re.escape(line[end : found.start()]), found.end()
        if found["value"]:
            value, low, high = map(_float, found.group("value", "low", "high"))
            pattern += rf"(?<![\d.])({_NUMBER}){re.escape(found['unit'])} \[({_NUMBER}), ({_NUMBER})\]"
            expected += [(one, high - low) for one in (value, low, high)]
        elif found["lone"]:
            pattern += rf"(?<![\d.])({_NUMBER.removeprefix('[-+]?')})"
            expected.append((_float(found["lone"]), _LONE_TOLERANCE * _float(found["lone"])))
        else:
            pattern += _RUN_ID if found["run"] else ".*"
    return any(
        all(abs(_float(text) - value) <= room for text, (value, room) in zip(match.groups(), expected, strict=True))
        for match in re.finditer(pattern + re.escape(line[end:]), re.sub(" +", " ", output))
    )


def _float(text):
    return float(text.replace(",", ""))
