"""What the Dakota and NOMAD readers share: a driver's values, taken by their place in its answer."""

from pydantic import Field, PositiveInt

from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.readers.base import BaseOptions
from apopt.readers.picking import Position, index_of, span_of


class ResponseOptions(BaseOptions):
    position: Position | list[Position] | None = Field(
        None, description="The value's place, from 1 (-1 is the last); or a list of places. By default, all."
    )
    first: Position = Field(1, description="Keep the values from this place on.")
    last: Position = Field(-1, description="Keep the values up to this place.")
    count: PositiveInt | None = Field(None, description="How many values the driver must give.")

    @property
    def is_open(self) -> bool:
        """Whether the values that it takes depend on how many there are."""
        places = [self.first, self.last] if self.position is None else self.position
        return min(places if isinstance(places, list) else [places], default=1) < 0


def check_count(found: int, options: ResponseOptions) -> None:
    if not found or options.count not in (None, found):
        raise ReadError(f"it has {found} values, not {options.count or 'one or more'}")


def by_position(responses: Labelled, options: ResponseOptions) -> Labelled:
    size = len(responses.values)
    if isinstance(options.position, int):
        return Labelled(responses.values[index_of(options.position, size, "value")])
    if options.position is None:
        keep = list(range(size)[span_of(options.first, options.last, size, "value")])
    else:
        keep = [index_of(position, size, "value") for position in options.position]
    labels = {name: column[keep] for name, column in responses.axes[0].items()}
    return Labelled(responses.values[keep], (labels, *responses.axes[1:]))
