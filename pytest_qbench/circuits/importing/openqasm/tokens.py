"""Step through the tokens of OpenQASM 3 text that has no comments."""

import re
from collections.abc import Callable
from typing import NoReturn, TypeVar

from pytest_qbench.errors import InputError

_Item = TypeVar("_Item")
_DIGITS = r"[0-9](?:_?[0-9])*"
_DECIMAL = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?{_DIGITS})?"
_TOKEN = re.compile(
    rf"""\s*(?:
    (?P<name>[^\W\d]\w*)
    |(?P<based>0[xX][0-9a-fA-F_]+|0[bB][01_]+|0o[0-7_]+)
    |(?P<number>{_DECIMAL})(?:[ \t]*(?P<unit>dt|ns|us|µs|ms|s|im)\b)?
    |(?P<physical>\$[0-9]+)
    |(?P<string>"[^"\n]*"|'[^'\n]*')
    |(?P<symbol>->|\+\+|&&|\|\||(?:\*\*|<<|>>|[-+*/%&|^~=!<>])=?|\#pragma|\S)
    |(?P<end>\Z))""",
    re.VERBOSE,
)


class LineError(InputError):
    """What is wrong with the statement on this `line`."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


class Tokens:
    """The next token of `source`.

    Attributes:
        kind: "name", "number", "based" (an integer in another base), "physical", "string", "symbol" or "end".
        text: The token, without its unit.
        unit: That of a duration, "im" for an imaginary number, or None.
        start: Its offset in the source.
    """

    def __init__(self, source: str) -> None:
        self.source = source
        self._counted, self._line = 0, 1
        self.seek(0)

    def seek(self, offset: int) -> None:
        """Go on with the first token from there."""
        found = _TOKEN.match(self.source, offset)
        assert found
        assert found.lastgroup
        self.unit = found["unit"]
        self.kind = "number" if self.unit else found.lastgroup
        self.text, self.start, self._end = found[self.kind], found.start(self.kind), found.end()

    def take(self) -> str:
        """The token's text. The one after it is next."""
        text = self.text
        self.seek(self._end)
        return text

    def skip(self, text: str) -> bool:
        """Take the token if it is this one."""
        return self.text == text and bool(self.take())

    def expect(self, text: str) -> None:
        if not self.skip(text):
            self.refuse(f"; expected {text!r}")

    def rest_of_line(self) -> str:
        """All that follows the token on its line."""
        start, end = self._end, self.source.find("\n", self._end)
        end = len(self.source) if end < 0 else end
        self.seek(end)
        return self.source[start:end].strip()

    def listed(self, item: Callable[["Tokens"], _Item], end: str) -> list[_Item]:
        """Items between commas, up to the token `end`, which is left. A comma may follow the last."""
        items = []
        while self.text != end:
            items.append(item(self))
            if not self.skip(","):
                break
        return items

    def line(self, offset: int) -> int:
        """That of an offset. It is quick if offsets come in order."""
        if offset < self._counted:
            self._counted, self._line = 0, 1
        self._line += self.source.count("\n", self._counted, offset)
        self._counted = offset
        return self._line

    def refuse(self, advice: str = "") -> NoReturn:
        """The token cannot stand here."""
        found = "the end of the file" if self.kind == "end" else f"{self.text!r:.40}"
        raise LineError(self.line(self.start), f"syntax error at {found}{advice}")
