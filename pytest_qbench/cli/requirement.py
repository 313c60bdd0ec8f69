"""A line for pip that installs this package from where this copy came."""

import json
from importlib.metadata import distribution
from urllib.parse import urlsplit


def own_requirement(extra: str = "") -> str:
    """Pinned to this commit or version where that is known, and without any password that the address held."""
    own = distribution("pytest-qbench")
    name = f"pytest-qbench[{extra}]" if extra else "pytest-qbench"
    origin = json.loads(own.read_text("direct_url.json") or "{}")
    if "url" not in origin:
        return f"{name}=={own.version}"
    parts = urlsplit(origin["url"])
    url = (
        origin["url"]
        if parts.username == "git"
        else origin["url"].replace(parts.netloc, parts.netloc.rpartition("@")[2], 1)
    )
    if source := origin.get("vcs_info"):
        url = url.replace("file:///", "file://localhost/", 1)  # pip 23.2 refuses an address without a host
        url = f"{source['vcs']}+{url}@{source['commit_id']}"
    return f"{name} @ {url}"
