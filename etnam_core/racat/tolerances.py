"""Every threshold of the solver, with its reason. Those marked "speed only" cannot change an optimum."""

# --- What an answer promises

ACCURACY = 1e-7  # relative, of the amounts, the limits and the distance from the bound
DUAL_ROUNDING = 1e-11  # of the limits' worth, which the bound subtracts from a sum of like size
OVERLOAD = 1e-9  # a load further above its limit than this share is cut back before it is reported
MOST_CUTS = 50  # rounds of cutting a stopped plan back through its plants, after which it moves nothing
NOISE_CLEARED = 10  # times the LP's noise: so much is cleared off a limit near 0, and more is an error
LEAST_RELIEF = 1e-9  # of a unit of weight; less is rounding in the duals
MOST_ITERATIONS = 100_000  # far more than any model needs, so that a cycle ends in an error

# --- The LP and HiGHS

LP = 1e-9  # HiGHS's primal and dual tolerance, on the scaled LP
LP_NOISE = 10 * LP  # a scaled flow that may be nothing but rounding
LP_ZERO = 1e-3 * LP  # a scaled flow that is taken as 0
LP_LEEWAY = 100  # on the tolerance, for the last attempts at an LP that HiGHS could not solve
LP_SMALLEST_ENTRY = 1e-12  # the least that HiGHS accepts; a slight use of a resource must still count
LP_INFINITY = 1e200  # HiGHS's own, 1e20, is a limit that people type for "plenty"
CANCELLED = 1e-13  # two routes' entries that differ by less than this share are equal
KEY_REMAINDER = 1e-14  # of an amount; a key that is left with less carries nothing
REDUCED_COST = 2 * LP  # a route must gain more than HiGHS can see, or it would be offered for ever
VIOLATED = 1e-11  # share by which a load exceeds its limit before that gets a row
EXCESS = 1e-9  # share of a load that is only rounding
SAME_AMOUNT = 1e-12  # a start's flows still deliver an amount that moved by less than this share
COST_SPAN = 1e4  # the dearest price over the LP's unit of cost, at most; HiGHS fails on wider spans
FINER_UNIT = 10  # the LP is solved again if its unit of cost turns out this much too large
LARGE_LP_ROWS = 100  # beyond this, primal simplex with no perturbation goes first (speed only)
LONG_LP_ROWS = 400  # beyond this, HiGHS calls back so that it can be stopped

# --- Artificial variables

BIG_M = 1e3  # the first price of shortfall, over the dearest route or penalty
BIG_M_RISE = 100  # when phase I shows that the plan falls shorter than it must
BIG_M_STEP = 10  # ahead of phase I on a large master, where small steps take fewer pivots
LARGEST_BIG_M = 1e10  # over the usual price; beyond it the routes' own costs are lost in rounding
SAME_SHORTFALL = 1e-10  # share by which a plan may miss the least shortfall and still count as having it
LESS_SHORTFALL = 1e-9  # share by which shortfall must fall for another step to be worth taking
PENALTY_RISE = 8  # on the price of exceeding a limit, in each iteration in which it is exceeded
PENALTY_OVER_DUAL = 4  # a row that starts with a dual starts with a penalty safely above it
FLOW_PENALTY = 3  # times big M: under max-flow, an excess must cost more than the flow earns
LARGEST_PENALTY = 1e100  # that is taken from a saved basis, so that it can still rise

PLENTY = 100  # times the weight of all amounts: what batches, inputs and goods left in stock may come to at first,
MORE_PLENTY = 1000  # and this many times as much if one of them comes near that,
MOST_PLENTY = 1e6  # up to this many times in all

NO_SHORTFALL = 1e-13  # of an amount; phase I looks into any shortfall above this, however small,
PROVEN_SHORTFALL = 5e-10  # and it counts if the bound is above this share of what the limits are worth

# --- A second objective, among the optima of the first

HUGE_PENALTY = 1e5  # times the usual price; beside a larger one, HiGHS would no longer see the routes' own costs
ON_FACE = 0.1 * REDUCED_COST  # a scaled reduced cost or dual below this is 0
SECOND_WEIGHT = 1e-3  # of the second objective in a search, at first; less would lose its digits (speed only)
MOST_WEIGHTS = 12  # tried in one search, each well below the last; after those the routes differ only by rounding
WASTE = 1e-6  # of a usual link: the second objective's price for a unit of weight that is made, or left in stock
DUAL_FEASIBLE = 1e-10  # share by which a route may undercut its group when the stages' duals are added up

# --- One-sided prices

SAME_EFFECT = 1e-10  # a sum of changes in the duals that is below this share of its terms is 0
LEAST_RAY = 1e-8  # a price that gains less along a unit ray is bounded; HiGHS's own tolerance is below this
BARRING_DUAL = 1e100  # keeps every route off a closed limit, and sums along a path finite
MOST_CUT_ROUNDS = 1000  # far more than any price needs, so that a cycle leaves it not worked out
DEAR_SEARCH = 200_000  # arcs times origins, from which one-sided prices spare their searches
SHARED_SEARCH = 25  # times as large, a search is worth the extra LPs that let several prices share it (speed only)
CUTS_A_ROUND = 30  # the most negative reduced costs that become rows at once (speed only)

# --- The column pool (speed only)

MANY_STEPS = 20_000_000  # links on all the first routes, from which columns leave out the limits that are far from full
MANY_IDLE_STEPS = 1_000_000  # or from this many in a cold solve,
IDLE_SHARE = 0.6  # if such limits are on this share of them
NEARLY_FULL = 0.95  # when this much of such a limit is in use, the columns are made again,
WATCHED_EARLY = 0.7  # with entries for all the limits that are as full as this
ADDED_SHARE = 0.1  # of its groups: the routes that it takes in a Lagrangian iteration; the others gain little
LAST_ADDED_SHARE = 0.3  # in the last of them, as simplex takes a pivot for each pair that has yet to move
STEPS_A_CALL = 5_000_000  # of routes that become columns, between two looks at the clock
COLUMN_ENTRIES = 1 << 20  # of columns, made at a time
RETIRED = 4  # a column that was of no use in this many improving iterations leaves the LP; bases store ages
IMPROVED = 1e-9  # share by which the value must fall for columns to age, which rules out cycling
FEW_COLUMNS = 10_000  # retired columns are not worth purging below this count,
PURGED_SHARE = 0.2  # nor below this share of the pool
ENTERING = 50  # columns that may always enter the LP at once
ENTERING_A_ROW = 4  # and more for each row, after the Lagrangian iterations
ENTERING_FLOW_SHARE = 0.04  # under max-flow, more for each limit in use
EXPECTED_DUAL = 0.3  # of a unit of flow's worth: what a limit with no dual yet counts against a route
SPARE_ROUTES = 20  # kept in a saved basis besides the basic ones
SPARE_A_TIGHT_ROW = 30  # and more for each tight row,
LEAN_SPARE_A_TIGHT_ROW = 2  # or in a sweep that stores thousands of bases
TIED = 1e-9  # share within which a spare route's price equals its key's
TIED_SPARE_PART = 3  # ties fill at most one in this many places, as it takes the others to steady the duals

# --- Choosing the method (speed only)

MANY_PAIRS = 100  # a cold start with this many pairs
MANY_VIOLATED = 15  # and this many exceeded limits begins with the augmented Lagrangian
TRIAL_PIVOTS = 2500  # otherwise simplex gets about the time that the Lagrangian iterations would take
PIVOTS_A_ROW = 3  # or, after big M has risen, this many for each row if that is more
SPREAD_ROUTES = 30  # in use for each pair; a Lagrangian pass evens out only two of them, so simplex keeps such a model
SPREAD_ROWS = 600  # unless it has more rows than this, which makes pivots dear
LONG_ITERATION = 20_000  # pivots, after which an iteration ends with no search, so that it can be saved
FEW_VIOLATED = 8  # a warm start that exceeds no more limits than this searches for detours at once,
MOST_SPARE = 1000  # lets this many of its spare routes into the LP,
DETOUR_GAIN = 1e-6  # and takes only routes that gain this share, so that none is found twice

# --- Starting from a sample of the pairs (speed only)

SAMPLED_PAIRS = 250_000  # with fewer, a sample's searches cost more than its smaller master saves
SAMPLE_SHARE = 0.1  # of the pairs; in a smaller sample the loads are too far off
LUMP_STEPS = 12  # that find the weight for which a small pair in the sample stands
SAMPLE_GAP = 2e-3  # about the error of the sample itself
SAMPLE_ITERATIONS = 8  # by chance a sample may be infeasible, and its duals must not climb far

# --- The augmented Lagrangian (speed only: simplex always finishes)

DECIDING_GAP = 0.05  # where only feasibility is asked, the flows are pushed within the limits from half this error
FINAL_GAP = 1e-5  # simplex takes over here,
FINAL_GAP_ROWS = 500  # or later, by the square of the priced rows over this count, as pivots grow dear,
FINAL_GAP_STEPS = 4  # up to this many times as many rows
MOST_LAGRANGIAN_ITERATIONS = 300
MOST_STALLS = 5  # iterations in a row that fail
SHORT_STALLS = 12  # or more where amounts fall short,
BALANCED_STALLS = 25  # or more where a change must pass through plants,
BALANCED_SPLIT = 2  # while there are this many split flows for each priced limit, which simplex would be slow to part
PROGRESS = 0.5  # to cut the gap to this share
CLIMBING_ERROR = 3e-3  # above this the duals are still rising towards big M, and the gap may grow,
CLIMBING_CHANGE = 0.01  # as long as it moves by this share
MOST_FLOW_CLIMBS = 40  # iterations under max-flow with amounts: duals that double in each have long since arrived
GAP_FLOOR_COST = 1e-5  # the gap is taken of the routes' cost, but at least of this share of the whole value
GAP_FLOOR_WORTH = 1e-6  # and of this share of the limits' worth
GAP_RANGE = (1e-12, 1e100)  # keeps a saved gap positive and finite
CHEAP_RISE_ROWS = 1500  # with fewer priced limits, big M rises at once by as much when an amount falls short
FIRST_SCALE = 0.3  # of big M: the usual price by which the duals move once an amount falls short,
SCALE_FALL = 5  # which is divided by this
SCALED_GAP = 5e-3  # each time that the gap is this small,
SCALED_SIZE = 0.1  # taken of this share of all the weight at that price
LOWER_BIG_M = 50  # divides big M in tons with no fleet limit, where no very poor trade lessens shortfall
MOST_PASSES = 40  # over the groups, in one iteration,
MORE_PASSES = 2  # reached by this many more in each
FLOW_PASSES = 24  # under max-flow, where it is the want of routes that holds the method back
IDLE_TURNS = 4  # under max-flow, a pair with no flow is searched once in so many iterations
ENTRIES_A_CALL = 10_000_000  # of the blocks, between two looks at the clock
PASSES_AN_ORDER = 4  # made in one random order of the groups,
MOST_ORDERS = 8  # of which there are at most so many
STIFFNESS = 2.0  # of the quadratic penalty, in step sizes
KEY_BIAS = 0.2  # of the gap: every other column is charged more, so that ties do not stay split,
LARGEST_BIAS_GAP = 1e-3  # with the gap taken as at most this
CLEAR_GAIN = 1 - 1e-9  # a route must be below this share of the best price, so that rounding finds none twice
AGEING_GAIN = 0.01  # of the usual group's gain: a column that loses more than this grows older
WORTHWHILE_GAIN = 0.1  # of the same: a route that gains less is not worth a column
NEAR_LIMIT = 0.6  # a limit with less of it in use, and no dual, is left out of a pass
LEAST_DUAL = 1e-6  # of its step size; a smaller dual is 0
BALANCE_SIZE = 30  # times its turnover: a stiffer balance keeps batches and routes from moving together
LEAST_LIMIT = 1e-9  # of a row's largest entry; it stands in for the size of a closed link
DUAL_STEP = 0.5  # towards the charge, after each pass; a larger one makes max-flow swing
STEP_FACTORS = (2.0, 0.3, 0.1)  # on a step size: its dual keeps going, slows down, or turns
STEADY_MOVE = 0.01  # of its step size; a dual that moves less has slowed down
LARGEST_STEP = 4  # times the dual and the least step together
FIRST_STEP_LINKS = 2  # a link's first step size is about the cost of this many links; more starts long detours
FLOW_STEP = 0.3  # of the first step size: the least one under max-flow
FLOW_AMOUNT = 4  # under max-flow a pair is asked for this many times what its routes could carry
FULL_LOOK = 3  # a busy group prices its unused columns once in so many passes
LONGEST_REST = 5  # passes that a group is left out after it had nothing to shift
LINE_SEARCH_STEPS = 8  # Newton's steps for one shift,
LINE_SEARCH_OVERSHOOT = 1.05  # which may go this far past the point where both columns cost the same
RESUMED_ITERATIONS = 10  # the count to go on from after simplex, so that the hasty first ones are skipped
RESUMED_STEP = 0.1  # of each dual: its step size then
SQUEEZE_STIFFNESS = (20, 60, 200, 600)  # tried in turn to press the flows inside the limits, for a gap
SQUEEZE_MARGIN = 0.01  # the largest share by which the limits are narrowed for that
CROWDED_PAIRS = 50_000  # with this many pairs,
CROWDED_ROUTES = 1.5  # and this many active routes for each,
TURNS = 3  # one origin in so many is searched in an iteration,
FULL_SEARCH = 10  # but all of them once in so many iterations, for the bound;
CROWDED_PASSES = 20  # the passes are no more than this,
NEAR_PRICE = 0.3  # and leave out columns dearer than their key by this share of the root of the gap

# --- From many ties to a vertex, by Newton's steps (speed only)

VERTEX_ROWS = 700  # with fewer priced limits, simplex is as quick
SHORT_VERTEX_ROWS = 300  # or where amounts fall short, with fewer than this
MOST_VERTEX_ROWS = 4000  # the dense matrix then takes 130 MB, and most of a second to factor
MANY_SPLIT = 5  # flows beside the keys, for each priced limit; a vertex has one
VERTEX_FIRST_GAP = 4e-5  # the steps take over here,
SHORT_VERTEX_GAP = 1e-3  # or here where amounts fall short, as the passes then gain little more,
VERTEX_GAPS = (2e-4, 2e-5, 2e-6, 1e-7, 1e-13)  # and routes are sought at each of these but the last
MOST_VERTEX_STEPS = 120  # twice what they usually need
VERTEX_SPARE = 8  # tied routes with no flow that are taken in at first, for each row
VERTEX_NOISE = 3  # a route counts as tied within this many times the reduced costs of those in use
VERTEX_BIAS = 1e-7  # of the usual price: the random part of a cost, far below what tells real routes apart
VERTEX_ROOM = 1e-3  # of the usual amount: the random part of a limit, so that no basic flow is 0
VERTEX_SPREAD = 0.1  # of its amount: about what a tied route with no flow starts with
VERTEX_ENTRY = 0.03  # and the least that one starts with when it is taken in later
ROWS_AN_OVERRUN = 32  # for each so many rows, one variable may be stopped short so that it does not hold up a step,
LEAST_OVERRUN_GAP = 1e-6  # but not below this gap, where the error that it leaves would be slow to go
VERTEX_EXCESS = 0.01  # the share by which a limit may be exceeded
VERTEX_GAIN = 10  # times the noise in its price: what a route must gain to be taken in

# --- A step of an interior point method (speed only)

LEAST_CENTRING = 0.01  # of the gap: no step aims lower, as columns that enter later need room
TO_BOUNDARY = 0.95  # of the longest step that keeps every variable positive
CORRECTORS = 3  # at most; each uses the same factor again,
LONGER_STEP = 0.3  # aims at a step that is this much longer,
CENTRAL_BAND = 10  # and brings each flow times its reduced cost within this factor of the aim
REGULARISATION = 1e-13  # added to the diagonal, as a share, since limits in a row have equal entries

# --- Crossover (speed only)

THINNING_ROUNDS = 3  # of gentle shifts that leave few more flows than a vertex has,
THINNING_PASSES = 50  # each of this many passes
FLOW_THINNING_PASSES = 200  # under max-flow
THINNING_STIFFNESS = 0.2
FULL_ROW = 0.997  # a limit with more of it in use may be tight at the vertex
KEPT_ROW = 0.9  # and one with more than this keeps its row
SMALL_FLOW = 1e-6  # of the mean flow, and
SMALL_PRICE = 1e-5  # of the usual price: they keep a column's merit finite
MOST_DENSE_ROWS = 5000  # for Gaussian elimination; the matrix then takes 600 MB
MOST_DENSE_TIMED_ROWS = 1500  # with periods the basis is sparse, and beyond this HiGHS mends it sooner

# --- Pricing

ROUNDING = 1e-12  # share within which two sums along a path are equal
TREE_TIE = 1e-14  # an arc must gain this share to change a tree, so that ties do not take turns
FREE_STEP = 1e-200  # a free link counts this much, so that the fewest links win; any real cost absorbs it
FREE = 1e-150  # a price below this is made of such steps alone
TREE_REACH = 1.02  # a tree is grown this far past its farthest target, which then stays in it (speed only)
ARCS_A_CALL = 20_000_000  # between two looks at the clock
WATCHED_ARCS = 20_000_000  # a part whose branches could scan more runs on another thread,
WATCH_SECONDS = 0.1  # while this one looks at the clock so often
FIRST_ROUTES_SECONDS = 0.5  # for so long a stop waits for the first routes, without which it has nothing to save
MOST_TREE_NODES = 25_000_000  # in all kept trees: 200 MB
ARCS_A_PART = 1_000_000  # arcs times searches that are worth handing to a thread,
TREES_A_PART = 64  # and searches that are worth measuring the arcs again
HIERARCHY_ORIGINS = 32  # of a commodity, on average, from which a hierarchy repays its shortcuts (speed only),
HIERARCHY_EDGES = 12  # unless it has more edges than this for each arc,
HIERARCHY_TRIANGLES = 1  # or more triangles for each arc and origin
TWO_WAY_SHARE = 0.5  # of the arcs; with fewer, as in a timetable, lone pairs are searched from both ends
LANES = 32  # origins that come down the hierarchy together
EDGES_A_PART = 500_000  # edges times such descents that are worth handing to a thread
TWO_ENDED_NODES = 2000  # in a smaller network, mending a tree is quicker than a search from both ends (speed only)
FEW_DESTINATIONS = 3  # of an origin; with more, one tree is quicker than a search for each (speed only)
TWO_ENDED_SHARE = 0.1  # of the origins; fewer with so few destinations do not repay a second graph (speed only)
PAIRS_A_PART = 16  # that a thread searches from both ends at a time
MOST_CORRIDOR_ARCS = 5_000_000  # in all corridors
LEAST_CORRIDOR_ARCS = 50  # so that a small network is searched the same way as a large one
CORRIDOR_BANDS = 12  # halvings of the dearest price, by which a corridor's arcs are sorted
CORRIDOR_SLACK = 1e-9  # widens a corridor against rounding
CORRIDOR_SEARCHES = (4, 6, 9, 14, 20)  # of the whole network, after which a pair gets a new corridor (speed only)
CORRIDOR_MARGIN = 0.25  # of what duals add to a pair's price: its corridor allows for this much more
CORRIDOR_SHARE = 0.5  # of the nodes that its search reaches; a larger corridor is not worth keeping
CORRIDOR_WORK = 4  # times those nodes: the most that is spent on finding it
STEEP_FALL = 0.9  # an arc below this share of its surveyed length is an exception, and no trend

# --- Quick pricing (speed only: the exact search always has the last word)

QUICK_AFTER = 8  # iterations; a solve that ends sooner has nothing to gain
QUICK_ROUTES_A_PAIR = 4  # in use, on average; with fewer, one new route a pair is enough for an iteration
QUICK_IN_A_ROW = 7  # iterations, after which an exact search moves the bound and looks at every pair
BUSY_SHARE = 0.25  # of the needs: if a search through periods finds routes for no more, those alone are searched next
UNSHARED_SEARCH = 5  # a search with lengths of its own and no old tree takes as long as this many others
SMOOTHING = (0.9, 0.7, 0.0)  # the shares of the duals' running mean in the duals at which routes are sought
MEAN_KEPT = 0.8  # of that mean, in each iteration

# Curves.
LIVE_SPARE = 1000  # a start in memory is thinned once its spare routes outnumber the basic ones by this many
MOST_PIVOTED_ROWS = 500  # tight limits up to which a curve pivots, as each pivot inverts their matrix
LEAST_PIVOT = 1e-9  # of the largest entry in its row or column
PIVOT_ROUNDING = 1e-13  # of the largest dual
IDLE_PIVOTS = 20  # that may find no break point before whole solves take over,
PIVOTS_A_BREAK = 5  # and more for each that is found, which would take two solves
SURVEY_EVERY = 160  # searches. A survey takes as long as 30, and its corridors save two thirds of each while they fit
