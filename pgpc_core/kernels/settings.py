"""The kernels' tolerances and iteration limits. Numba freezes them into the compiled code."""

# Budgets.
# A budget used to within this share is full, so that 0.1 + 0.2 ties with 0.3.
FULL = 1 - 1e-13
# Water-filling has met a budget that it misses by no more than this share.
FILL_ROUNDING = 1e-15
# A plain sum over this many subchannels is exact enough to judge that by.
FEW_SUBCHANNELS = 64
# What stands in for the infinite price of a budget of zero, in multiples of the channel's gain.
STAND_IN = 1e16

# Small decompositions end after this many sweeps, or once what is off the diagonal is this small.
EIGEN_MAX_SWEEPS, EIGEN_TOLERANCE = 30, 1e-15
SVD_MAX_SWEEPS, SVD_TOLERANCE = 40, 2e-15

# Newton's step under bounds. Nested or repeated budgets leave its Hessian singular without a ridge.
RIDGE = 1e-11
# A variable at zero is freed if its slope is below this.
ENTERING_SLOPE = -1e-14

# Line searches: Armijo's rule, with room for rounding in the merit.
SUFFICIENT_DECREASE, MERIT_ROUNDING = 1e-4, 1e-14
BACKTRACK, MIN_STEP_LENGTH = 0.3, 1e-9

# Newton's method on Gram matrices declines a problem that needs more evaluations than this,
GRAM_MAX_EVALUATIONS = 40
# or whose Gram matrices magnify rounding by more than this.
GRAM_MAX_MAGNIFICATION = 3e3
# It ends when every budget with a dual is met to this share; or to this, once steps stop helping.
GRAM_BUDGET_TOLERANCE, GRAM_NOISE = 1e-12, 1e-10
# A precoder that passes a budget by more than this share is scaled down.
GRAM_MAX_EXCESS = 1e-13
# A Hessian is kept while each step cuts the budgets' miss to this share.
GRAM_QUICK_CONTRACTION = 0.02
# It is taken from about this many blocks. If one that was taken at a miss under the next figure
# does not cut it to the share after that, the sample grows by the last.
GRAM_SAMPLED_BLOCKS, GRAM_NEAR, GRAM_SAMPLE_CONTRACTION, GRAM_SAMPLE_GROWTH = 8, 0.03, 0.1, 4
# Each step corrects the sample's, if the correction's squared cosine with the step is above this.
GRAM_SECANT_ALIGNMENT = 0.01
# With more duals than this, steps follow the demand, while each cuts the miss to this share.
GRAM_FEW_DUALS, GRAM_SLOW_CONTRACTION = 24, 0.4
# They expect the demand to move on by at most this share of its last change.
GRAM_MAX_FEEDBACK = 0.4
# No price falls below this share of itself in a step.
GRAM_MIN_PRICE_SHARE = 0.25
# An antenna that is switched off could join a beam, if it has this share of the usual demand.
GRAM_MIN_DEMAND = 1e-10
# The dual uplink's powers are balanced in at most this many steps, to this error in ln SINR.
UPLINK_MAX_STEPS, UPLINK_TOLERANCE = 30, 4e-15

# The filters of sites: the most steps for one; and the share of active sites under which a sum
# over those alone is quicker than a product of whole matrices.
FILTER_MAX_STEPS, SPARSE_FILTERS = 80, 0.1
# Conjugate gradients on the sites' prices give up after so many iterations. They cut the
# residual's square by a factor of its own first value, held to this range.
SITE_CG_MAX_ITERATIONS, SITE_CG_TOLERANCES = 200, (1e-12, 1e-4)

# Path following. Polishing steps come after the dual has converged, for the sake of the powers.
MAX_ITERATIONS, MAX_POLISHES = 400, 6
# Newton decrements, in units of tau, under which a point is centred, and the last one is final.
CENTRED, FINISHED = 1.0, 1e-3
# A predictor step multiplies tau by this.
TAU_CUT = 0.01
# The last cut is at least this deep, so that a slack dual can be seen to fall with it.
MIN_LAST_CUT = 10
# A dual that the last cut took under this share of its value is slack.
SLACK_DUAL_RATIO = 0.15
# Within this factor of its final value, tau has arrived.
FINAL_TAU_FACTOR = 3
# Below an SNR of 1 / LOW_SNR_SCALE, powers hang on digits of sigma - 1 that only this much
# smoothing keeps.
KINK_WIDTH, LOW_SNR_SCALE = 1e-11, 1e8
# A step takes a dual at most this share of the way to zero.
FRACTION_TO_BOUNDARY = 0.995
# A slack stays within this factor of its value on the central path.
SLACK_SPREAD = 30
# Conjugate gradients end when the residual would add less than this share to the decrement.
CG_MAX_ITERATIONS, CG_TOLERANCE = 250, 1e-6
# The search for the best common factor on all prices.
ROOT_MAX_ITERATIONS, ROOT_TOLERANCE = 60, 1e-10
# A product of factors 1 + SNR is turned into its logarithm before that could pass this.
MAX_NATS = 600.0
