"""The keys under `units` and `members`, and those of an output that is worked out from members."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema

Amount = float | str
"""A number, or an expression."""
Name = Annotated[str, WithJsonSchema({"type": ["string", "integer"]})]
Names = Name | list[Name]


def _key(description: str, default: Any = None) -> Any:
    return Field(default, description=description)


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False)


class UnitKeys(_Keys):
    """The model's units, for the built-in catalogs and the member checks."""

    length: str = _key("mm, cm, m, in or ft.", ...)
    force: str = _key("N, kN, MN, kgf, lbf or kip.", ...)
    mass: str | None = _key("kg, t or lb. Default: lb beside lbf and kip, else kg.")


class LengthKeys(_Keys):
    """Multiples of a member's length. Each is 1 unless given."""

    y: Amount | None = _key("For buckling about the strong axis.")
    z: Amount | None = _key("For buckling about the weak axis.")
    lt: Amount | None = _key("Between restraints to lateral-torsional buckling; 0 if it is held all along.")
    torsion: Amount | None = _key("For torsional buckling. Default: as z.")


class ForceKeys(_Keys):
    """Design forces. Each is constant along the member, or a list of values from one end to the other."""

    N: Amount | list[Amount] | None = _key("Axial force; tension is positive.")
    Vy: Amount | list[Amount] | None = _key("Shear along the flanges. Default: the slope of Mz.")
    Vz: Amount | list[Amount] | None = _key("Shear along the web. Default: the slope of My.")
    T: Amount | list[Amount] | None = _key("Torque.")
    My: Amount | list[Amount] | None = _key("Moment about the strong axis.")
    Mz: Amount | list[Amount] | None = _key("Moment about the weak axis.")


class MemberKeys(_Keys):
    """Members that share a section. Give `set`, or `length` and `forces`."""

    section: str = _key("A catalog variable, or the name of a built-in section.", ...)
    code: Literal["aisc360", "en1993"] = _key("The design code.", ...)
    fy: Amount = _key("The yield strength, in the study's units.", ...)
    set: Names | None = _key("The model's element set, or several sets or elements.")
    length: Amount | None = _key("The length of a member whose forces are given.")
    forces: ForceKeys | None = _key("Its forces, as numbers or expressions.")
    buckling_length: Amount | LengthKeys | None = _key("A multiple of the length, or one for y, z and lt.")
    E: Amount | None = _key("Young's modulus. Default: the code's.")
    finish: Literal["rolled", "welded", "hot", "cold"] | None = _key("How the section is made.")
    Cb: Amount | None = _key("aisc360: the moment gradient factor. Default: from the moment diagram.")
    amplify: bool | None = _key("aisc360: whether to multiply moments by B1. Default: those of a set.")
    C1: Amount | None = _key("en1993: the moment gradient factor. Default: from the moment diagram.")
    ltb: Literal["general", "rolled"] | None = _key("en1993: the curves of 6.3.2.2 (default) or of 6.3.2.3.")
    gamma_M0: Amount | None = _key("en1993: the partial factor for cross-sections. Default: 1.")
    gamma_M1: Amount | None = _key("en1993: the partial factor for buckling. Default: 1.")
    description: str | None = _key("What these members are.")


class ViewKeys(_Keys):
    """A part of member_utilization or member_mass."""

    case: Names | None = _key("Keep these load cases or combinations.")
    member: Names | None = _key("Keep these groups or members.")
    check: Names | None = _key("Keep these checks.")
    unit: str | None = _key("Shown beside the value; never converted.")
    description: str | None = _key("What this output is.")
