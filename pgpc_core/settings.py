"""The Python solvers' tolerances and iteration limits. `kernels.settings` has the kernels'."""

from .kernels import settings as _kernels

# The default largest relative gap of an optimal solution, and that where L-BFGS finds the precoder.
TOLERANCE, LBFGS_TOLERANCE = 1e-9, 1e-6
# A search aims this many times inside the tolerance.
MARGIN = 100
# A budget may be passed by this share, which is rounding in a sum of powers.
FEASIBLE = 1e-12
# A caller's own allocation may pass one by this share, which is rounding in a text or a unit.
FEASIBLE_AS_GIVEN = 1e-9
# Directions and modes weaker than this share, in amplitude, are rounding.
RANK_TOLERANCE = 1e-13


class LineSearch:
    # A rejected step is cut to this share, for at most this many trials.
    BACKTRACK, MAX_TRIALS = 0.3, 12
    # Armijo's rule asks for this share of the promised decrease, less this share for rounding.
    SUFFICIENT_DECREASE, ROUNDING = 1e-4, 2e-14


class Barrier:
    # Along the central path; and for a direct search, which starts at the final tau.
    MAX_ITERATIONS, MAX_DIRECT_ITERATIONS = 400, 25
    MAX_TRIALS, MAX_DIRECT_TRIALS = 25, 6
    # A step that failed is cut to where a variable nears zero, if that is under this share of it.
    MAX_RETRY = 0.9
    # Steps after the dual has settled, for the sake of the powers.
    MAX_POLISHES = 3
    # A start is near if its Newton decrement is under this many times what the barrier may cost.
    NEAR_START = 1e3
    # Each centred point multiplies tau by this.
    TAU_CUT = 0.05
    # Newton decrements, in units of tau, under which a point is centred, and the last one is final.
    CENTRED, FINISHED = 0.5, 1e-3
    # A constraint may be passed by this share at the end, which scaling then removes.
    MAX_EXCESS = 1e-13
    # A step multiplies a variable by at most this. One through zero stops at a share in this range.
    MAX_GROWTH, SHRINK_RANGE = 100.0, (1e-6, 0.05)
    # Nearly dependent limits leave errors of up to this share in the value.
    NOISE = 1e-11
    # Shares added to a singular Hessian's diagonal. Each failed step skips one, up to this many.
    REGULARISATIONS, MAX_DAMPING = (1e-15, 1e-13, 1e-11, 1e-8, 1e-3), 3


class DualSearch:
    # The barrier may cost a share of the value in this range.
    ACCURACY_RANGE = (1e-14, 1e-9)
    # As a last resort, the barrier on the duals of powers may cost this many times more.
    EXTRA_BARRIER = 25
    # Few of a mask's many directions bind. This many are tried at first, and added in a round.
    DIRECTIONS_AT_ONCE, MAX_ROUNDS = 16, 60
    # A direction that uses less than this share of its budget leaves the set, in so many rounds.
    FAR_FROM_BINDING, ROUNDS_THAT_DROP = 0.9, 8
    # A dual that a start lacks begins at this share of a typical one.
    NEW_DUAL = 1e-6
    # A constraint with such a share unused, and a dual under this share of the scale, may be slack.
    SLACK_SHARES, SLACK_DUAL = (1e-5, 0.3), 1e-7
    # Halvings of the interval, wherever a level or a price is found by bisection.
    BISECTIONS = 50


class PrimalDual:
    """The quick search for the zero-forcing sum rate."""

    # It aims this many times inside the tolerance, and declines past these steps in a round.
    MARGIN, MAX_STEPS = 20, 60
    # It declines after so many steps without progress; and fewer once it has come this near.
    MAX_IDLE_STEPS, NEAR_END = (12, 3), 1e-5
    # It also declines past so many rows of the users or of the limits, these entries in one array,
    # or where a stream's cost magnifies rounding by this much.
    MAX_ROWS, MAX_ENTRIES, MAX_MAGNIFICATION = 400, 2**23, 1e5
    # The Hessian is made from this many entries at a time, which stay in the cache.
    ENTRIES_AT_ONCE = 2**15
    # By round: once a direction is broken, all that use this share of their budgets get duals.
    NEAR_BINDING = (0.5, 0.2, 0.05, 0.05, 0.01, 0.01, 0.01, 0.0, 0.0)
    # The working set is first checked when the search is out by this share.
    ROUGH = 1e-2
    # A start has at least this share of a typical dual in each; and this share if some are new.
    LEAST_START, NEW_START = 1e-2, 0.3
    # A price of zero is taken as this.
    LEAST_PRICE = 1e-100
    # The barrier stays above this many times the square of what is still missed.
    CENTRING = 0.1
    # A step leaves each dual a share in this range, and divides a load by at most this.
    KEPT_RANGE, MAX_FALL = (1e-6, 0.05), 10.0
    # These shares of a step are tried, until one multiplies what is missed by at most this.
    STEP_SHARES, MAX_RISE = (1.0, 0.8, 0.5, 0.25, 0.1), 3.0
    # The convexity that noise adds in a subcarrier's power is held to this share of its concavity.
    MAX_CONVEXITY = 0.98


class Modes:
    # Gains closer than this share are equal, and a divided difference becomes a derivative.
    TIE = 1e-13
    # A mode this far below the strongest needs an SVD to find it, and one this far needs cleaning.
    GRADED, WEAK = 1e-3, 1e-6
    # A zero-forced user with under this share of its gain outside the others' channels is blocked,
    # if the search then leaves a gap above this.
    BLOCKED_SHARE, BLOCKED_GAP = 1e-12, 1e-3
    # Zero-forced users share one factorisation from this many links on, if no eigenvalue of their
    # rows' correlation is under this.
    MANY_LINKS, INDEPENDENT = 24, 1e-5
    # The greedy choice never adds a stream with under this share outside the chosen ones.
    DEPENDENT_SHARE = 1e-10
    # A line of sight that differs from a symmetric one by less than this share is symmetric.
    SYMMETRY_TOLERANCE = 1e-10


class Recovery:
    """Of a feasible precoder from the prices."""

    # A precoder whose budgets are out by under this share is worth projecting onto them.
    MAX_MISS_TO_PROJECT = 1e-2
    # An antenna with under this share of the power is switched off, if that loses under this share.
    RESIDUE, HARMLESS = 1e-9, 1e-14
    # Past this many antennas that share falls, or some would be under it by chance.
    FEW_ANTENNAS = 256
    # Under a cap, a precoder is scaled up by at most this: power clearly left over is useless.
    MAX_GROWTH_UNDER_CAP = 1 + 1e-6
    # The price of power that a cap may make useless, as a share of the rate; and its accuracy.
    TIE_BREAK, TIE_BREAK_ACCURACY = 1e-6, 1e-14
    # The gains by which a faint channel is amplified, while its rate stays under this many nats.
    AMPLIFICATIONS, FAINT_RATE = (1e1, 1e2, 1e3, 1e4, 1e5), 1e-4
    # The rates to which each faint user is raised alone, where the goal allows.
    RAISED_RATES = (1e-5, 4e-5, 2e-6)
    # Turns of receive filters and precoder, under a limit on layers.
    MAX_ALTERNATIONS = 300


class ZeroBudgets:
    # Their duals may add this share to a bound, or push a mode this far past its price.
    SLACK = 1e-13
    # The same for a gradient's top eigenvalue, which enters the bound squared.
    GRADIENT_SLACK = 1e-22
    # In multiples of the channel's gain: a price taken as infinite, and what stands in for it.
    INFINITE, STAND_IN = 1e7, _kernels.STAND_IN
    # Under limits, a finite dual is sought between these multiples, for at most so many budgets.
    FINITE_RANGE, MAX_SOUGHT = (1e-30, 1e4), 12


class MatrixSearch:
    # Past these rows, or this size of the Gram matrices beside the channel's, they do not pay.
    GRAM_MAX_ROWS, GRAM_MAX_SIZE, GRAM_MAX_DUALS = 64, 16, 130
    # With fewer matrices than this, the lanes split the antennas of each instead.
    GRAM_MIN_MATRICES = 4
    # Gram matrices under power limits: the most rows, and duals or classes on a subcarrier.
    MASK_MAX_ROWS, MASK_MAX_DUALS = 16, 32
    # Path following may lose a share of the capacity in this range to smoothing.
    PATH_ACCURACY_RANGE = (1e-14, 1e-8)
    # There, a dual under this share of every price may be found slack, and set to exactly zero.
    PATH_PRUNING_THRESHOLD = 1e-3
    # The largest problem for which the price matrix is formed outright.
    DENSE_MAX_ANTENNAS, DENSE_MAX_DIAGONAL_DUALS, DENSE_MAX_MOMENTS = 128, 160, 2**22
    # That search starts with this many directions, and declines past these evaluations,
    DENSE_FIRST_DIRECTIONS, DENSE_MAX_EVALUATIONS = 32, 80
    # this magnification of rounding, or this gap.
    DENSE_MAX_MAGNIFICATION, DENSE_MAX_GAP = 1e5, 1e-10
    # It ends when every budget is met to this share, or has no dual.
    DENSE_BUDGET_TOLERANCE = 5e-12


class DualUplink:
    # Balancing the powers: the most steps, the longest one in ln q, and the error in ln SINR at
    # which it ends. Under the second error, a step that does not help is not shortened.
    MAX_STEPS, MAX_STEP, BALANCED, NEARLY_BALANCED = 80, 6.0, 3e-15, 1e-11
    # A first step that is predicted from the last Hessian is not taken if it is longer than this.
    MAX_PREDICTED_STEP = 2.0
    # Past this many duals, the start is refined, and the Hessian of sites is not formed.
    FEW_DUALS = 16
    # Refining multiplies each dual by its budget's use, to each of these powers in turn. A use
    # counts as at least this share of the highest, and is found with this error in ln SINR.
    START_EXPONENTS, LEAST_USE, ROUGHLY_BALANCED = (1, 2), 1e-3, 1e-3
    # The dirty-paper covariance: the most steps, the Newton decrement in units of tau at which it
    # is found, and the range of factors by which a step may change an eigenvalue.
    MAX_COVARIANCE_STEPS, COVARIANCE_FOUND, COVARIANCE_STEP_RANGE = 60, 1e-5, (0.01, 30.0)


class Acceleration:
    # No ascent ends while its last steps together gain more than this share.
    LOOSEST_STATIONARY = 1e-4
    MAX_STEPS = 1500
    # Anderson's acceleration mixes this many steps, once in so many.
    MEMORY, STEPS_PER_MIXTURE = 10, 5


class Wmmse:
    STEP_ACCURACY = 1e-12
    # The ascent ends once this many steps together have gained under this share of the rate.
    WINDOW, STATIONARY = 16, 1e-9
    # That share under a cap on bits, or for chosen users, where the last digits come slowly.
    ROUGHLY_STATIONARY = 1e-5
    # A stream at the cap keeps at least this share of its weight, which moves with this gain.
    # The gain is halved once in so many steps.
    LEAST_SHARE, SHARE_GAIN, STEPS_PER_HALVING = 1e-9, 0.2, 80
    # A stream that is exactly off stays off, so each start is given this much of the baseline.
    PERTURBATION = 1e-3
    # Streams under each of these SNRs, as a share of the best or of 1, are tried without.
    DYING = (1e-12, 1e-7, 1e-4, 1e-2)


class ErrorPricing:
    # It ends once so many steps together gain under the tolerance; or under this share for each
    # link. Each search over prices aims this many times inside that.
    WINDOW, STATIONARY, MARGIN = 4, 1e-7, 100
    # Then at most this many plain steps let the noise settle.
    SETTLING_STEPS = 30
    # No step starts from more than this many times the noise that the last one made.
    MAX_GROWTH = 100.0


class SiteAscent:
    # It ends once so many steps together gain under this share. Each step has this accuracy.
    WINDOW, STATIONARY, STEP_ACCURACY = 10, 1e-7, 1e-10
    # No amplitude falls under this; and one with under this share of its site's power is dying.
    LEAST_AMPLITUDE, DYING = 1e-60, 1e-9


class Scheduling:
    # Rounds of choosing and solving; and the least share that a move must gain.
    MAX_ROUNDS, LEAST_GAIN = 4, 1e-9
    # A further round is not worth its solve where it promises under this share, times the links.
    LEAST_PROMISE = 1e-6
    # The first prices are this share of those that would spend the budgets: at low SNR those are
    # within rounding of the ones at which nobody earns.
    FIRST_LEVEL = 0.9
    # A bound within this share of the value leaves no rival to look for.
    CLOSED = 1e-12
    # Branch and bound ends at this many nodes, times the candidates' modes on all subcarriers.
    MAX_WORK, ENTRIES_AT_ONCE = 400_000, 2**18
    # Choices that might do better are solved too: at most so many, and until their Newton steps
    # have passed over so many entries of the channel. Python's part of a step counts as the last.
    MAX_RIVALS, RIVALS_WORK, STEP_ENTRIES = 40, 500_000, 1000
    # With an estimation error no bound closes, so those within these shares of the best are solved
    # in turn: as far down as this many times the most by which any has passed what it promised.
    NEAR, SURPRISE = (0.003, 0.03), 3.0
    # The share added to a Gram matrix's diagonal; and that where users' modes may partly overlap.
    LOADING, CROWDED_LOADING = 1e-12, 1e-8
    # In choosing, a gain under this many times the loading counts as none.
    DISCOUNT = 100.0
    # A user's mode under this share of its best, in amplitude, is rounding.
    WEAKEST_MODE = 1e-7
    # A budget that one choice leaves slack is not free to another. So in choosing, each nested one
    # costs at least this share of their mean; and in a bound, this share of the value.
    LEAST_COST, NEGLIGIBLE_COST = 0.2, 1e-14
    # A bound over this many times the value is tried again, at the prices for choosing.
    LOOSE = 1.05
    # Under a time limit, linear precoding gives this share of it to the zero-forcing choice.
    TIME_TO_CHOOSE = 0.4


class Lbfgs:
    MAX_ITERATIONS, MAX_ITERATIONS_AFTER_PRUNING, MEMORY, MAX_TRIALS = 1500, 60, 12, 8
    # A certificate costs an eigenvalue, which is more than a step.
    ITERATIONS_PER_CERTIFICATE = 5
    # Most problems end within this, before preconditioning by stream would repay its cost.
    QUICK_ITERATIONS = 40
    # The search aims this far inside the tolerance, but for no gap that rounding would swamp.
    MARGIN, MIN_GAP = 10, 1e-13
    # A stream with a smaller share of the budgets is dropped, whatever its marginal rate.
    MIN_STREAM_SHARE = 1e-12
    # Streams that cost under this share of the mean are left out of the typical cost.
    MINOR_STREAM = 1e-3
    # Demand for this share of its most power keeps a price on an antenna whose power is dying away.
    MIN_DEMAND = 1e-13
    # Under limits a step is projected to this accuracy, unless it was cut to under this share.
    PROJECTION_ACCURACY, MIN_SHARE_TO_PROJECT = 1e-12, 0.2
    # A budget under this share of what could reach it is all but a null. The gradient may then say
    # nothing of its price, so this share of the tolerance is spent on making that high enough.
    TIGHT_BUDGET, TIGHT_BUDGET_COST = 1e-7, 1e-2


class WaterFilling:
    # Iterated for fading. Under limits each filling is a search, whose error can be all that is
    # left of the gap, so it also ends after this many iterations without progress.
    MAX_ITERATIONS, MAX_IDLE_ITERATIONS, MAX_TRIALS = 300, 12, 30
    # Rounding would swamp a smaller gap than these.
    MIN_GAP, MIN_GAP_UNDER_LIMITS = 1e-12, 2e-11
    # An antenna with a lower marginal rate has a floor, 1 / marginal, too high to add up.
    MIN_MARGINAL, WIDTH_RANGE = 1e-280, (1e-60, 1e9)
    # A backtrack keeps at least this share of the step.
    MIN_SHRINK = 0.1
    # Under limits, a floor of zero is taken as this share of the power over it.
    NEGLIGIBLE_FLOOR = 1e-9
    # There, a constraint with this share unused is slack, if its dual is small too.
    UNUSED = 1e-4
    # Faint tones that miss the tolerance take proximal steps, with the curvature of these SNRs.
    PROXIMAL_SNRS = (1e-3, 1e-3, 1e-4, 1e-4, 1e-5, 1e-5, 1e-6, 1e-6, *[1e-7] * 8)


class Kronecker:
    # The deterministic equivalent's fixed point: the most steps, the longest in logarithms, and
    # the residual at which it is found.
    MAX_ITERATIONS, MAX_STEP, RESIDUAL_TOLERANCE = 100, 8.0, 1e-14
    # It can lose 0.6% with one effective receive antenna, 3e-4 with two, and about 1e-5 with four.
    # Under this many, a precoder fitted to draws competes with its choice, unless it has more
    # virtual antennas than this, and would lose more by overfitting.
    ENOUGH_RECEIVERS, MAX_FITTED_ANTENNAS = 3.5, 32
    # Default counts of draws: as many as hold this many entries, within a range.
    TRAINING_DRAWS, FRESH_DRAWS = (2**19, 256, 2**15), (2**23, 1000, 100_000)


class TotalPower:
    """The searches for least power and for energy efficiency."""

    MAX_SOLVES = 80
    # An objective's gap may be the rate's over the rate's elasticity in the power. So each solve
    # aims at this share of the tolerance, times an elasticity of at least this.
    INNER_TOLERANCE, MIN_ELASTICITY = 0.1, 1e-2
    # A rate within this share of its target meets it.
    ROUNDING = 4e-15
    # Where no budget bounds it, the total rises by this factor at a time for a link, and through
    # these multiples of what they would need alone for users.
    GROWTH, USERS_TOTALS = 1e6, tuple(1e3**k for k in range(1, 21))
    # It rises to at least this many times the power for an SNR of 1, before a target is given up.
    HORIZON = 1e20
    # Users' rates are flat if their slope in ln(power) is under this share of them.
    FLAT = 1e-6
    # Targets within this share of the highest that can be met are at the edge of reach. There the
    # budgets cost about this share of the power, over the root of the share that is left.
    EDGE, EDGE_DUALS = 5e-4, 0.3
