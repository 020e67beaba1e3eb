"""What the reader decides about the input, and why, for `inspect` to show."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Decisions:
    """Each thing decided about one quantity, as ``topic: (value, reason)``."""

    made: dict[str, tuple[Any, str]] = field(default_factory=dict)

    def note(self, topic: str, value: Any, reason: str) -> None:
        self.made[topic] = value, reason
