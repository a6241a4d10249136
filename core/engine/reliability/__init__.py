"""How much of the time each node is cut off, exactly or within proven bounds."""

from core.engine.reliability.engine import Diagnosis, Reliability

__all__ = ["Diagnosis", "Reliability"]
