"""A family's methods, in the order in which they are tried. Routing and forecasts both read it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, ParamSpec, TypeVar

from ..solution import amend

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Cost(NamedTuple):
    """Of one solve on one core. It is found from sizes, with nothing large laid out."""

    seconds: float
    """As a rule, to within a small factor."""
    least_seconds: float
    """If the search is lucky. Under a mask, no size tells how many directions will bind."""
    working_bytes: float
    binding_bytes: float = 0.0
    """What may be needed beyond that, if limits bind."""

    @classmethod
    def of_steps(cls, steps: float, seconds_each: float, working_bytes: float) -> "Cost":
        return cls(steps * seconds_each, seconds_each, working_bytes)

    def if_lucky(self) -> "Cost":
        """Where a quick method, slack limits or zero budgets may spare most of even one step."""
        return self._replace(least_seconds=self.least_seconds / 10)

    def plus(self, other: "Cost", times: float = 1) -> "Cost":
        other = other._replace(seconds=times * other.seconds)
        return Cost(*(ours + theirs for ours, theirs in zip(self, other, strict=True)))


@dataclass(frozen=True, slots=True)
class Method(Generic[Arguments, Result]):
    name: str
    """The `solver` of its results."""
    applies: Callable[Arguments, bool]
    """Its docstring is the method's row in docs/methods.md."""
    cost: Callable[Arguments, Cost]
    solve: Callable[Arguments, Result | None]
    """A quick method returns None for a problem that it does not certify."""


class Table(Generic[Arguments, Result]):
    def __init__(self, *methods: Method[Arguments, Result]) -> None:
        self.methods = methods

    def attempt(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result | None:
        """The result of the first method that applies and does not decline."""
        for method in self.methods:
            if method.applies(*args, **kwargs) and (result := method.solve(*args, **kwargs)):
                amend(result, solver=method.name)
                return result
        return None

    def solve(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        result = self.attempt(*args, **kwargs)
        assert result is not None, "Every problem has a method that never declines."
        return result

    def cost(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Cost:
        first = next(method for method in self.methods if method.applies(*args, **kwargs))
        return first.cost(*args, **kwargs)
