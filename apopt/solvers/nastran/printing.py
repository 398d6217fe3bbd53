"""Whether a deck prints what a study uses, and the lines to add where it does not."""

from apopt.problem.errors import InputError
from apopt.readers.base import Selection
from apopt.solvers.nastran.deck.control import Subcase
from apopt.solvers.nastran.deck.model import Model

COMMANDS = {
    "displacement": "DISPLACEMENT",
    "rotation": "DISPLACEMENT",
    "reaction": "SPCFORCES",
    "stress": "STRESS",
    "von_mises": "STRESS",
    "axial_stress": "STRESS",
    "axial_force": "ELFORCE",
    "end_force": "ELFORCE",
    "euler_usage": "ELFORCE",
}
_SOLUTIONS = {"frequency": ("modes", "SOL 103"), "buckling_factor": ("buckling", "SOL 105")}
MASS_REQUEST = "PARAM,GRDPNT,0"


def asks_for_mass(model: Model) -> bool:
    card = model.parameter("GRDPNT")
    return card is not None and card.integer(1) >= 0


def check_mass(model: Model) -> None:
    if not asks_for_mass(model):
        raise InputError(f"{model.name} does not print its mass. Add after BEGIN BULK:\n{MASS_REQUEST}")


def check_eigenvalues(model: Model, quantity: str) -> None:
    solution, line = _SOLUTIONS[quantity]
    if model.control.solution != solution:
        other = ", or `added_modes`" * (quantity == "buckling_factor" and model.control.solution == "static")
        raise InputError(
            f"{model.name} gives no {quantity}: that takes a deck with {line}, METHOD and EIGRL{other}"
        )
    methods = {case.commands["METH"].value for case in model.control.subcases if "METH" in case.commands}
    for card in model.all("EIGRL", "EIGR"):
        lowest = card.number(1 if card.name == "EIGRL" else 2)
        if card.text(0) in methods and lowest > 0:
            raise InputError(
                f"{card.place}: the lower limit of {lowest:g} hides all modes below it, so a design that is "
                "too soft would pass. Leave that field blank"
            )


def wanted_cases(model: Model, quantity: str, wanted: Selection) -> list[Subcase]:
    subcases = model.control.load_cases
    if not subcases:
        raise InputError(
            f"{model.name} gives no {quantity} under a load: that takes a deck with SOL 101 or 105"
        )
    if wanted is not None:
        numbers = [str(number) for number in (wanted if isinstance(wanted, list) else [wanted])]
        known = [str(subcase.number) for subcase in subcases]
        if strange := [number for number in numbers if number not in known]:
            raise InputError(f"{model.name} has no load case {strange[0]}. Choose from: {', '.join(known)}")
        subcases = [subcase for subcase in subcases if str(subcase.number) in numbers]
    return subcases


def chosen_subcases(model: Model, quantity: str, wanted: Selection) -> list[Subcase]:
    """The load cases that are wanted, each of which prints the quantity."""
    subcases = wanted_cases(model, quantity, wanted)
    for subcase in subcases:
        if not subcase.prints(name := COMMANDS[quantity]):
            other = subcase.commands.get(name[:4])
            cure = f"Change {other.line.place} to" if other else "Add after CEND"
            raise InputError(
                f"subcase {subcase.number} of {model.name} does not print {quantity}. {cure}:\n{name} = ALL"
            )
    return subcases
