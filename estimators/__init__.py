"""Arrays in, estimates out. Each estimator works alone, in a notebook as in a rig."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .anisotropy import AnisotropyEstimator
    from .branch import Bar, side_loss
    from .coating import Coating, estimate_coating
    from .contact import fit_contact
    from .contact_model import Contact, ContactModel
    from .cylinder import fit_cylinder
    from .delamination import DelaminationMapper, Plate
    from .dissipation import Dissipation
    from .flash import combine_shots, estimate_flash
    from .flux import FluxEstimator, Wall
    from .grips import GripsEstimator
    from .grips_adjoint import fit_grips
    from .hot_spot import HotSpotWatcher
    from .load import LoadAnalyzer
    from .lockin import LockIn
    from .luong import fatigue_limit
    from .materials import Body
    from .results import EstimationError, Result
    from .slab import Pulse
    from .source import SourceEstimator
    from .thermoelastic import ThermoelasticFilter
    from .tube import Tube

__all__ = [
    "AnisotropyEstimator",
    "Bar",
    "Body",
    "Coating",
    "Contact",
    "ContactModel",
    "DelaminationMapper",
    "Dissipation",
    "EstimationError",
    "FluxEstimator",
    "GripsEstimator",
    "HotSpotWatcher",
    "LoadAnalyzer",
    "LockIn",
    "Plate",
    "Pulse",
    "Result",
    "SourceEstimator",
    "ThermoelasticFilter",
    "Tube",
    "Wall",
    "combine_shots",
    "estimate_coating",
    "estimate_flash",
    "fatigue_limit",
    "fit_contact",
    "fit_cylinder",
    "fit_grips",
    "side_loss",
]

_MODULES = (
    "results flux branch source grips grips_adjoint load lockin thermoelastic dissipation luong "
    "hot_spot slab flash coating anisotropy delamination materials contact_model contact tube "
    "cylinder"
)


def __getattr__(name: str) -> object:
    # On first use, so that a rig's estimator process loads only what it runs.
    for module in _MODULES.split() if name in __all__ else ():
        if found := getattr(importlib.import_module(f".{module}", __name__), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
