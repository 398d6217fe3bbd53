"""The finer mesh itself: its nodes, elements and sets, and what lies on the faces of elements."""

import re
from collections.abc import Iterator

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.calculix.deck.cards import Card, Row
from apopt.solvers.calculix.deck.model import Elements, Model
from apopt.solvers.interface import NothingToRefine
from apopt.structure.mesh import Ids, joined
from apopt.structure.refinement.shapes import HEXAHEDRON, LINE, QUAD, TETRA, TRIANGLE, WEDGE, Shape
from apopt.structure.refinement.subdivision import OWN_DECK, Block, Split, Subdivision
from apopt.structure.refinement.transfer import Transfer

_QUADRATIC: dict[str, tuple[Shape, str]] = {
    # A linear type's shape and quadratic kin. Bars stay whole, since a split bar is a mechanism.
    **dict.fromkeys(("B31", "B31R"), (LINE, "B32R")),
    "S3": (TRIANGLE, "S6"),
    **dict.fromkeys(("S4", "S4R"), (QUAD, "S8R")),
    **{f"{family}3": (TRIANGLE, f"{family}6") for family in ("CPS", "CPE", "CAX", "M3D")},
    **{f"{family}4{r}": (QUAD, f"{family}8{r}") for family in ("CPS", "CPE", "CAX") for r in ("", "R")},
    **dict.fromkeys(("M3D4", "M3D4R", "M3D8R"), (QUAD, "M3D8")),  # M3D8R has modes with no stiffness.
    "C3D4": (TETRA, "C3D10"),
    "C3D6": (WEDGE, "C3D15"),
    **dict.fromkeys(("C3D8", "C3D8R", "C3D8I"), (HEXAHEDRON, "C3D20R")),
}
_TYPES = {
    **{kin: (shape, kin) for shape, kin in _QUADRATIC.values()},
    **{
        kin: (shape, kin)
        for kin, shape in {"B32": LINE, "S8": QUAD, "C3D20": HEXAHEDRON, "C3D10T": TETRA}.items()
    },
    **_QUADRATIC,
}
_LEFT_WHOLE = re.compile(r"T[23]D[23]|SPRING.|DASHPOTA|GAPUNI|MASS|DCOUP3D|U1")
_BEAM_ORDER = [0, 2, 1]  # CalculiX lists the middle node in the middle. The swap is its own inverse.
_FACE = re.compile(r"(?:P|S|F|R|EDNOR)([1-6])(?:NU|FC|CR)?")
_IN_A_LINE = 16


class FineMesh:
    def __init__(self, model: Model, halvings: int) -> None:
        self.model = model
        blocks = {
            i: _block(e, card)
            for i, (e, card) in enumerate(zip(model.elements, model.all("ELEMENT"), strict=True))
        }
        refined = {i: block for i, block in blocks.items() if block}
        if not halvings and all(block.quadratic for block in refined.values()) and refined:
            raise NothingToRefine(f"{model.name} has quadratic elements already. Raise `refine` to 1")
        if not refined:
            raise NothingToRefine(f"{model.name} has no beams, shells or solids to refine. Remove `refine`")
        highest = int(joined([model.nodes, *(block.ids for block in model.elements)]).max())
        self.mesh = Subdivision(model.nodes, model.points, list(refined.values()), halvings, highest)
        self.transfer = Transfer(self.mesh)
        self._splits = dict(zip(refined, self.mesh.splits, strict=True))
        self._families = {id(split): model.elements[i].kind.family for i, split in self._splits.items()}

    def lines(self) -> Iterator[str]:
        yield "*NODE"
        for node, point in zip(self.mesh.nodes.tolist(), self.mesh.points.tolist(), strict=True):
            yield line(node, *point)
        for i, card in enumerate(self.model.all("ELEMENT")):
            if split := self._splits.get(i):
                yield f"*ELEMENT, TYPE={_TYPES[self.model.elements[i].type][1]}"
                nodes = split.nodes[..., _BEAM_ORDER] if split.parent.shape is LINE else split.nodes
                for row in np.column_stack([split.ids.ravel(), nodes.reshape(split.ids.size, -1)]):
                    yield ",\n".join(_wrapped(row))
            else:
                yield f"*ELEMENT, TYPE={self.model.elements[i].type}"
                yield from (",".join(row.fields) for row in card.rows())
        turned = {card.parameters.get("NSET") for card in self.model.all("TRANSFORM")}
        for name, nodes in self.model.node_sets.items():
            yield f"*NSET, NSET={name}"
            new = self.transfer.between(nodes) if name in turned else self.transfer.inherited(nodes)
            yield from _wrapped(joined([nodes, new]))
        for name, elements in self.model.element_sets.items():
            yield f"*ELSET, ELSET={name}"
            yield from _wrapped(self.mesh.children(elements))

    def on_elements(self, card: Card) -> Iterator[str]:
        """Rows of an element or a set, then a label that may name a face, for the children that have it."""
        for row in card.rows():
            first, label, *rest = [*row.fields, ""] if len(row.fields) < 2 else row.fields
            if not first.isdecimal() and not _FACE.fullmatch(label):
                yield ",".join(row.fields)
                continue
            for element in (
                [int(first)] if first.isdecimal() else self.model.members(first, "element").tolist()
            ):
                yield from (line(*child, *rest) for child in self._faces(element, label, row))

    def listed_elements(self, card: Card) -> Iterator[str]:
        """Rows of elements and sets alone."""
        for word in (word for row in card.rows() for word in row.fields):
            yield from _wrapped(self.mesh.children(np.array([int(word)]))) if word.isdecimal() else [word]

    def _faces(self, element: int, label: str, row: Row) -> list[tuple[int, str]]:
        if not (found := self.mesh.split_of(element)):
            return [(element, label)]
        split, place = found
        children = split.ids[place].tolist()
        face = _FACE.fullmatch(label)
        if not face or (first := self._first_side(split, label, row)) is None:
            return [(child, label) for child in children]
        if not 0 <= (side := int(face[1]) - first) < len(split.parent.shape.sides):
            raise InputError(f"{row.place}: element {element} has no face {label}")
        return [
            (children[child], label.replace(face[1], str(own + first))) for child, own in split.on_side(side)
        ]

    def _first_side(self, split: Split, label: str, row: Row) -> int | None:
        """The number that such labels give an element's first side; None if this one spans the element."""
        family, number = self._families[id(split)], int(re.sub(r"\D", "", label))
        if family == "beam" and number in (4, 6):
            raise InputError(f"{row.place}: the end face {label} of a beam cannot be carried to a finer mesh")
        if family == "shell" and not label.startswith("EDNOR"):
            return 3 if number >= 3 and not label.startswith("P") else None
        return None if family == "beam" else 1


def line(*fields: object) -> str:
    """With numbers that fit the 20 characters that CalculiX reads."""
    return ", ".join(f"{field:.12e}" if isinstance(field, float) else str(field) for field in fields)


def _wrapped(numbers: Ids) -> list[str]:
    return [
        ", ".join(map(str, numbers[i : i + _IN_A_LINE].tolist())) for i in range(0, len(numbers), _IN_A_LINE)
    ]


def _block(elements: Elements, card: Card) -> Block | None:
    if _LEFT_WHOLE.fullmatch(elements.type) or not len(elements.ids):
        return None
    if elements.type not in _TYPES:
        raise InputError(f"{card.place}: {elements.type} elements cannot be refined. {OWN_DECK}")
    nodes = elements.nodes[:, _BEAM_ORDER] if elements.type.startswith("B32") else elements.nodes
    return Block(_TYPES[elements.type][0], elements.ids, nodes, made_quadratic=True)
