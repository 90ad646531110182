"""Specimens that obey the heat equation, and instruments that answer on the wire."""

from .emulators import EMULATORS
from .faults import Fault
from .simulator import Simulator
from .specimens import SPECIMENS

__all__ = ["EMULATORS", "SPECIMENS", "Fault", "Simulator"]
