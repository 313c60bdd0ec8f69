"""The one reader for everything that users type or save."""
