"""OpenQASM 2 and 3, in the dialects that exporters write."""
