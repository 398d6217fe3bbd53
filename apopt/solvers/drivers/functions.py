"""The functions that a Dakota driver is asked for: all of its own, in its order, whatever the study uses."""

from collections.abc import Iterator, Mapping, Sequence

from apopt.problem.errors import InputError, suggest
from apopt.readers.base import BaseOptions
from apopt.solvers.drivers.dakota import Options
from apopt.solvers.parameter_files import Responses


def function_list(outputs: Mapping[str, BaseOptions], stated: int | Sequence[str] | None) -> Responses:
    """Where the study does not list them, they are pieced together from the places that its outputs take."""
    answers = {name: options for name, options in outputs.items() if isinstance(options, Options)}
    gradients = any(options.gradient for options in answers.values())
    file = next((options.file for options in answers.values()), None)
    values = {name: o for name, o in answers.items() if not (o.gradient and name.endswith(".slopes"))}
    labels = [label for options in values.values() for label in _listed(options.label)]
    if stated and not isinstance(stated, int):
        for label in labels:
            if label not in stated:
                raise InputError(
                    f"an output takes the label '{label}', which is not here. {suggest(label, stated)}"
                )
        _check_room(values, len(stated))
        return Responses(tuple(stated), gradients, file)
    counts = (options.count for options in values.values() if options.count)
    known = stated if isinstance(stated, int) else next(counts, None)
    placed = {name: options for name, options in values.items() if options.label is None}
    names: dict[int, str] = {}
    for place, name in _named_places(placed, known):
        names.setdefault(place, name)
    unplaced = [label for label in dict.fromkeys(labels) if label not in names.values()]
    from_the_end = [-p for options in placed.values() for p in _places(options) if p < 0]
    count = known or max(len(names) + len(unplaced), *names, *from_the_end, 1)
    _check_room(values, count)
    listed = [
        names.get(place) or (unplaced.pop(0) if unplaced else f"response_fn_{place}")
        for place in range(1, count + 1)
    ]
    return Responses(tuple(listed), gradients, file, None if known else count)


def _named_places(outputs: Mapping[str, Options], count: int | None) -> Iterator[tuple[int, str]]:
    """An output that is one value gives it its name. Those of several number them, and come last."""

    def counted(place: int) -> int:
        return place if place > 0 else count + 1 + place if count else 0

    spans = {}
    for name, options in outputs.items():
        places = [counted(place) for place in _places(options)]
        if options.position is None:
            places = [] if places == [1, count or 0] else [*range(places[0], max(places) + 1)]
        spans[name] = [place for place in places if place > 0]
    for name, places in sorted(spans.items(), key=lambda pair: len(pair[1])):
        yield from ((p, name if len(places) == 1 else f"{name}_{i}") for i, p in enumerate(places, 1))
    if not count:  # Those counted from the end stand at least behind all the others.
        last = max((place for places in spans.values() for place in places), default=0)
        ends = {
            o.position: name for name, o in outputs.items() if isinstance(o.position, int) and o.position < 0
        }
        yield from ((last - min(ends) + 1 + place, name) for place, name in ends.items())


def _places(options: Options) -> list[int]:
    position = options.position
    return (
        [options.first, options.last]
        if position is None
        else position
        if isinstance(position, list)
        else [position]
    )


def _listed(label: str | list[str] | None) -> list[str]:
    return [label] if isinstance(label, str) else label or []


def _check_room(outputs: Mapping[str, Options], count: int) -> None:
    for name, options in outputs.items():
        if (furthest := max(map(abs, _places(options)), default=1)) > count:
            raise InputError(
                f"the output '{name}' takes value {furthest}, but the driver has {count}. Correct one"
            )
