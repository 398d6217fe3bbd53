"""What the material cards give."""

from dataclasses import dataclass

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.model import Model, once

DENSITY = {"MAT1": 4, "MAT2": 7, "MAT8": 7, "MAT9": 22}
REFERENCE_TEMPERATURE = {"MAT1": 6, "MAT2": 11, "MAT8": 10, "MAT9": 29, "PCOMP": 5}
"""The field of each card that holds it."""


@dataclass(frozen=True)
class Material:
    card: Card
    density: float
    modulus: float
    """The lower, where two directions differ."""
    stiffness: Vector
    """In plane stress: xx, yy, xy from the strains, in the material's axes."""

    @property
    def expansion(self) -> float:
        """The largest coefficient of thermal expansion."""
        fields = range(DENSITY[self.card.name] + 1, REFERENCE_TEMPERATURE[self.card.name])
        return max(abs(self.card.number(index)) for index in fields)


@once
def material(model: Model, number: int) -> Material:
    if (card := model.numbered(*DENSITY).get(number)) is None:
        raise InputError(f"{model.name} uses material {number}, which no {', '.join(DENSITY)} defines")
    if card.name == "MAT1":
        modulus, shear, poisson = _isotropic(card)
        stiffness = _orthotropic(modulus, modulus, poisson, shear)
    elif card.name == "MAT8":
        modulus = min(card.number(1), card.number(2))
        stiffness = _orthotropic(*map(card.number, (1, 2, 3, 4)))
    else:
        fields = (1, 2, 3, 2, 4, 5, 3, 5, 6) if card.name == "MAT2" else (1, 2, 4, 2, 7, 9, 4, 9, 16)
        stiffness = np.reshape([card.number(index) for index in fields], (3, 3))
        modulus = float(min(stiffness[0, 0], stiffness[1, 1]))
    return Material(card, card.number(DENSITY[card.name]), modulus, stiffness)


def _isotropic(card: Card) -> tuple[float, float, float]:
    """E, G and nu. One that is blank follows from the other two."""
    modulus, shear, poisson = map(card.number, (1, 2, 3))
    given = [bool(card.text(index)) for index in (1, 2, 3)]
    if given == [False, True, True]:
        modulus = 2 * shear * (1 + poisson)
    elif given == [True, False, True] and poisson != -1:
        shear = modulus / (2 * (1 + poisson))
    elif given == [True, True, False] and shear:
        poisson = modulus / (2 * shear) - 1
    return modulus, shear, poisson


def _orthotropic(along: float, across: float, poisson: float, shear: float) -> Vector:
    factor = 1 / ((1 - poisson**2 * across / along if along else 1) or np.inf)
    coupling = poisson * across * factor
    return np.array([[along * factor, coupling, 0], [coupling, across * factor, 0], [0, 0, shear]])
