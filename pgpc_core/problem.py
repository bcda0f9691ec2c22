"""What is asked of a channel, once its noise is white."""

import math
from dataclasses import dataclass, replace

from .arrays import Floats
from .budgets import Budgets, BudgetTree
from .link import IDEAL, UNLIMITED, Layers, Link
from .solution import Duals


@dataclass(slots=True)
class Problem:
    """The budgets are laid out on first use, so that a forecast need allocate nothing."""

    budgets: Budgets
    tx_antennas: int
    subcarriers: int
    noise_power: float
    tolerance: float
    link: Link = IDEAL
    layers: Layers = UNLIMITED
    start: Duals[float] | None = None
    needs_bounds: bool = True
    """Whether an antenna that no budget bounds is an error."""
    laid_out: BudgetTree | None = None
    errors: Floats | None = None
    """For one link on one subcarrier: each antenna's error variance, over the noise."""

    def lay_out(self) -> BudgetTree:
        """Raises if the budgets do not fit the channel."""
        shape = self.tx_antennas, self.subcarriers
        self.laid_out = self.budgets._tree(*shape, needs_bounds=self.needs_bounds)
        return self.laid_out

    @property
    def tree(self) -> BudgetTree:
        return self.laid_out or self.lay_out()

    @property
    def noise_with_gap(self) -> float:
        """For one link, an SNR gap is only more noise."""
        return self.noise_power if self.link is IDEAL else self.noise_power * self.link._snr_gap

    @property
    def is_ideal(self) -> bool:
        """Whether the channel is known exactly, and nothing limits its layers or their bits."""
        return self.layers == UNLIMITED and self.errors is None

    @property
    def is_nested(self) -> bool:
        """Whether the nested budgets are all that constrains it."""
        return not self.budgets.limits and self.is_ideal

    @property
    def is_bounded(self) -> bool:
        """Whether some budget bounds every antenna, which least power does not need."""
        return bool(self.tree.max_power.max() < math.inf)

    def with_total(self, total: float) -> "Problem":
        """With a total budget that is no higher than its own."""
        return replace(self, laid_out=self.tree.with_budgets(total))
