"""A SOL 200 deck as a study: its objective and limits, and a template for each analysis that they need."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from apopt.problem.errors import InputError
from apopt.solvers.draft import Draft
from apopt.solvers.nastran.deck.cards import Card, Line
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.sol200.cards import DesignCards, fault, given, limits, title
from apopt.solvers.nastran.sol200.cases import STATICS, Case, Cases, is_design_setting
from apopt.solvers.nastran.sol200.relations import Relations
from apopt.solvers.nastran.sol200.responses import Responses
from apopt.solvers.nastran.sol200.variables import Variables
from apopt.solvers.nastran.template import filled


class Program(NamedTuple):
    """How a Nastran is run. A study that takes several analyses must spell out a command for each."""

    adapter: str
    options: str
    """What follows the deck's name."""
    results: str
    """The suffix of its result file."""


MYSTRAN = Program("mystran", "", ".F06")


def convert(deck: Path, program: Program = MYSTRAN) -> Draft:
    model = Model(deck)
    draft = Draft(program.adapter, deck.parent, model.deck.files, is_analysis=False)
    draft.notes.append(
        "Converted from its SOL 200 design model, with its labels. It needs no optimization licence."
    )
    cards, cases = DesignCards(model.deck), Cases(model.deck)
    variables = Variables(cards, draft)
    relations = Relations(model, cards, variables)
    responses = Responses(model, cards, cases, variables, relations)
    _add_objective(draft, cases, responses)
    _add_constraints(draft, cards, cases, responses, variables)
    variables.write(relations.uses)
    responses.write(draft, program.results)
    draft.quantities |= {"displacement", "von_mises"} if cases.of(STATICS) else set()

    bulk: dict[Line, str | None] = {line: filled(line, fields) for line, fields in relations.edits.items()}
    bulk |= dict.fromkeys(cards.lines)
    bulk |= {line: None for card in model.all("PARAM") for line in card.lines if is_design_setting(line)}
    main, *others = cases.jobs
    for line, text in (bulk | cases.rewritten(main)).items():
        draft.replace(line.file, line.number, f"$ {line.text}" if text is None else text)
    for job in others:
        changes = bulk | cases.rewritten(job) | dict.fromkeys(model.deck.include_lines)
        lines = (changes.get(line, line.text) for line in map(model.deck.line, range(len(model.deck.texts))))
        draft.files[f"{deck.stem}.{job.name}.template{deck.suffix}"] = "\n".join(filter(None, lines)) + "\n"
    if others:
        pairs = (f'{job.name}.bdf: "{name}"' for job, name in zip(others, draft.files, strict=True))
        commands = (f'"{{{{ executable }}}} {job.name}.bdf{program.options}"' for job in cases.jobs)
        draft.add("simulator", "templates", f"{{{', '.join(pairs)}}}", "each eigenvalue problem is a run")
        draft.add("simulator", "command", f"[{', '.join(commands)}]")
    return draft


def _add_objective(draft: Draft, cases: Cases, responses: Responses) -> None:
    stated = {case.commands["DESOBJ"].line: case for case in cases.cases if "DESOBJ" in case.commands}
    if len(stated) != 1:
        place = f"{list(stated)[1].place}: the deck has a second" if stated else "the deck has no"
        raise InputError(f"{place} DESOBJ. Give one, such as DESOBJ(MIN) = 1, after CEND")
    ((line, case),) = stated.items()
    command = case.commands["DESOBJ"]
    card = responses.named(line.place, command.number)
    offered = [other for other in cases.cases if other.commands.get("DESOBJ") == command]
    found = [response for _, response in responses.in_cases(card, offered, apart=True)]
    if len(found) > 1 or found[0].entries:
        raise fault(card, "is the objective, and has several values. Give it one, in one subcase")
    draft.goal = "maximize" if "MAX" in command.words else "minimize"
    draft.objective = found[0].term.text


def _add_constraints(
    draft: Draft, cards: DesignCards, cases: Cases, responses: Responses, variables: Variables
) -> None:
    sets: dict[int, list[Card]] = defaultdict(list)
    for card in cards.all("DCONSTR"):
        sets[card.integer(0)].append(card)
    where = _selections(cases, set(sets), cards.by_id("DCONADD"))
    for number, group in sets.items():
        if number not in where:
            draft.notes.append(
                f"DCONSTR {number} is left out, as Nastran leaves it: no DESSUB or DESGLB selects it."
            )
            continue
        offered = [case for case in cases.cases if case in where[number]]
        for card in group:
            response = responses.named(card.place, card.integer(1))
            for ending, found in responses.in_cases(response, offered):
                name = (response.fields[1] or f"r{response.text(0)}") + ending
                variables.constrain(name, found.term, *limits(card, 2), f"{title(card)}, {title(response)}")


def _selections(cases: Cases, defined: set[int], unions: dict[int, Card]) -> dict[int, list[Case]]:
    """For each set of DCONSTR cards, the subcases that select it. DESGLB selects it for all."""
    where: dict[int, list[Case]] = defaultdict(list)
    for case in cases.cases:
        for name, offered in (("DESSUB", [case]), ("DESGLB", cases.cases)):
            if not (command := case.commands.get(name)) or not command.number:
                continue
            numbers = [command.number] * (command.number in defined or command.number not in unions)
            if union := unions.get(command.number):
                numbers += [union.integer(index) for index in given(union, 1)]
            for number in numbers:
                if number not in defined:
                    raise InputError(f"{(union or command.line).place}: no DCONSTR has the number {number}")
                where[number] += offered
    return where
