"""What plugins say during a job, to be stored with its result."""

from dataclasses import dataclass, field
from typing import Any

from core.support.errors import log


@dataclass
class Remarks:
    warnings: list[str] = field(default_factory=list)
    notes: dict[str, Any] = field(default_factory=dict)
    muted: str | None = None  # Warnings that hold these words are dropped.
    silent: bool = False  # All are.

    def warn(self, message: str) -> None:
        if (
            not self.silent
            and message not in self.warnings
            and not (self.muted and self.muted in message)
        ):
            self.warnings.append(message)
            log.warning(message)
