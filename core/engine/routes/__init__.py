"""Two fixed routes from a node: the most diverse pair, what it shares, and how often both are down."""

from core.engine.routes.downtime import route_unavailability
from core.engine.routes.risks import Shared
from core.engine.routes.router import Pair, Router

__all__ = ["Pair", "Router", "Shared", "route_unavailability"]
