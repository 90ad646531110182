"""The specimens, by their names in a rig file. To add one, subclass `Specimen` and list it."""

from .anisotropic_plate import AnisotropicPlate
from .bar import Bar
from .black_body import BlackBody
from .contact import Contact
from .cylinder import Cylinder
from .discs import CoatedDisc, Disc
from .laminate import Laminate
from .wall import Wall

SPECIMENS: dict[str, type] = {
    "bar": Bar,
    "wall": Wall,
    "black-body": BlackBody,
    "disc": Disc,
    "coated-disc": CoatedDisc,
    "anisotropic-plate": AnisotropicPlate,
    "laminate": Laminate,
    "contact": Contact,
    "cylinder": Cylinder,
}
