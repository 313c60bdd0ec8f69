"""How old a run is."""

from datetime import UTC, datetime, timedelta

# Two machines' clocks may differ by this much. A run that is dated later still is not taken for the latest.
CLOCK_SLACK = timedelta(minutes=10)


def is_in_future(created: datetime) -> bool:
    return created > datetime.now(UTC) + CLOCK_SLACK


def age(created: datetime | None, at: datetime | None = None) -> str:
    """Such as "3 h old", at the time `at`; by default now."""
    if created is None:
        return "of unknown age"
    seconds = ((at or datetime.now(UTC)) - created).total_seconds()
    if seconds < -CLOCK_SLACK.total_seconds():
        return f"dated {created:%Y-%m-%d %H:%M %Z}, which is later"
    return f"{span(timedelta(seconds=seconds))} old"


def span(time: timedelta) -> str:
    """Such as "3 h"."""
    seconds = time.total_seconds()
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"
