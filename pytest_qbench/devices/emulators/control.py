"""What is wrong with the electronics and firmware that drive an emulated chip."""

from dataclasses import dataclass


@dataclass
class ControlStack:
    """Each attribute is named after the fault that sets it. By default all is played and reported as it was asked."""

    slow: float = 1.0
