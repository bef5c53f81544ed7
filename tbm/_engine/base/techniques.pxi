# The table of techniques: a line for each, with its name and purpose, and under it the figures that tune it.
#
# None of them changes the optimum. `TBM_OFF=name,name` turns some off, `Control.note` counts how often each fires,
# and `bench/ablation.py` measures what each is worth. A step is a simplex pivot or a node, and work is in array
# elements visited.

TECHNIQUES = {}  # name -> purpose
cdef word turned_off = 0


cdef int technique(str name, str purpose) except -1:
    """Returns its number, which is its bit in `turned_off`."""
    if len(TECHNIQUES) == MOST_TECHNIQUES:
        raise OverflowError("the techniques no longer fit in one word")
    TECHNIQUES[name] = purpose
    return len(TECHNIQUES) - 1


cdef enum:
    MOST_TECHNIQUES = 64


cdef inline bint is_on(int technique) noexcept nogil:
    return not turned_off >> technique & 1


def turn_off(names):
    """Turns off just these, for the whole process and between solves. Returns those that were off before."""
    global turned_off
    known = list(TECHNIQUES)
    before = [known[n] for n in range(len(known)) if not is_on(n)]
    if unknown := sorted(set(names).difference(known)):
        raise ValueError(f"no technique is called {', '.join(unknown)}; there are {', '.join(known)}")
    turned_off = sum([2 ** known.index(name) for name in set(names)])
    return before


# Formulation

cdef int POOLING = technique("pooling", "Slices of a task that everyone trusts alike share a row")

cdef int POOL_SPLITTING = technique("pool_splitting", "Performers share no row where only one crew draws on them")

cdef int CLIQUE_MERGING = technique("clique_merging", "An agent's conflicts become few and large cliques")
cdef enum: WIDEST_CLUSTER = 512  # beyond this many offers, a cluster's cliques stay as the keys give them

cdef int SYMMETRY_MERGING = technique("symmetry_merging", "Identical agents become one with larger limits")
cdef enum: MERGED_HYPEREDGES = 1000  # up to which identical valuations are merged

cdef int SYMMETRY_BREAKING = technique("symmetry_breaking", "Identical agents that cannot be merged are put in order")

cdef int SUBSTITUTION = technique("substitution", "A single-task bid's cost goes into its hyperedges, saving a row")

cdef int TRANSPOSITION = technique("transposition", "A task that is wanted only alone is stated from the slices' side")

cdef int INDICATOR_SUBSTITUTION = technique("indicator_substitution", "An indicator of exclusive offers is their sum")

cdef int VARIABLE_CAPACITIES = technique("variable_capacities", "A scope's capacity is multiplied by its indicator")

cdef int CAPACITY_TIGHTENING = technique("capacity_tightening", "A capacity falls to the largest sum that fits it")
cdef enum: LARGEST_SUM = 1 << 17  # up to which the sums are worked out

cdef int SURROGATE_ROWS = technique("surrogate_rows", "Knapsacks that share their items are added up")
cdef enum: FAMILY_TRIES = 4  # bids of a knapsack, by which others like it are looked for
cdef double LARGEST_SURROGATE = 1e9  # capacity, so that its products with copies stay exact

cdef int PATTERNS = technique("patterns", "Identical performers with budgets are counted by what each takes on")
cdef enum: MOST_PATTERNS = 1000  # of one performer
cdef enum: LONGEST_PATTERN = 64  # bids of one performer
cdef enum: PATTERN_VISITS = 40000  # steps, after which their listing is given up
cdef enum: MOST_COPIES = 1000000  # of a merged bid, as of any other

cdef int NESTED_LEVELS = technique("nested_levels", "A task's one valuation has a variable for each level of trust")
cdef enum: MOST_LEVELS = 4  # beyond which their rows are too long

cdef int SECANTS = technique("secants", "A long all-or-nothing bundle is bounded by secants of its weight")
cdef enum: SECANT_TASKS = 8  # with a choice, from which a bundle is long
cdef enum: MOST_SECANTS = 3  # in one group of offers: the boxes of levels multiply
cdef double FIRST_DESCENT = 4  # by which a level of no lower bound is lowered, where an allocation gives no hint

cdef int COLUMN_ENUMERATION = technique("column_enumeration", "Lists a repeated valuation's hyperedges by gain")
cdef enum: LISTED_IN_FULL = 20  # hyperedges, up to which all are listed at once
cdef enum: FIRST_PER_ROW = 2  # hyperedges in the first list, for each row of the relaxation
cdef enum: LIST_GROWTH = 3  # from one list to the next

cdef int LISTED_RIVAL = technique("listed_rival", "A long search takes turns with one whose hyperedges are listed")
cdef enum: RIVAL_AFTER = 150  # nodes,
cdef double RIVAL_EFFORT = 5e6  # and effort, before there is a rival
cdef double RIVAL_CHOICES = 20  # hyperedges of a valuation, beyond which that effort grows with them, up to tenfold
cdef double RIVAL_SHARE = 0.5  # of the effort so far, for its first turn,
cdef double RIVAL_TURN = 1.5e7  # and this besides
cdef enum: RIVAL_LISTING = 3  # times as many hyperedges as usual are listed at once
cdef double RIVAL_LEAD = 0.6  # the most that its gap may be, as a share of the other's, for it to go on


# Presolve

cdef int DOMINATED_COLUMNS = technique("dominated_columns", "Drops an offer that another can always replace")
cdef enum: COMPARISONS = 8  # pairs of offers compared, at the most, for each term of the problem

cdef int COEFFICIENT_TIGHTENING = technique("coefficient_tightening", "No amount exceeds what its row can be over by")

cdef int PARALLEL_ROWS = technique("parallel_rows", "A minimum and a maximum on the same offers become one row")

cdef int IMPLIED_CLIQUES = technique("implied_cliques", "A clique that lies in another is dropped")

cdef int COMPONENTS = technique("components", "What no row connects is solved apart, in turns")
cdef enum: FIRST_TURN = 400  # steps beyond the root

cdef int GRANULARITY = technique("granularity", "No welfare lies between two multiples of the weights' divisor")

cdef int OUTLIER_BRANCHING = technique("outlier_branching", "An offer that dwarfs the rest is decided first")
cdef double OUTLIER = 10000  # times a modest weight
cdef enum: MOST_OUTLIERS = 8  # more are left to the bound, which fixes them together


# The relaxation

cdef int DUAL_SIMPLEX = technique("dual_simplex", "Solves the relaxation. Without it the search enumerates")
cdef enum: PIVOTS_PER_COLUMN = 20  # after which the simplex is taken to be lost
cdef double STALE = 0.05  # loss, in typical weights, from which a hyperedge is not taken over
cdef size_t SNAPSHOT_BYTES = 32 << 20  # for the saved bases of one search
cdef enum: MOST_UPDATES = 256  # of sparse factors, between two factorisations
cdef double INDEX_COST = 2  # of a new index of the columns by row, for each entry
cdef double UNINDEXED_COST = 100  # that a column outside it is expected to add to the next solve
cdef enum: SCAN_PER_ENTRY = 6  # columns that a vector scan gets through, for each entry of a pivot row visited again
cdef double UPDATE_FILL = 3  # times the factors' own size, at which the updates cost more than new factors
cdef double VISIT_COST = 30  # of one filled place, in entries that a plain run gets through meanwhile
cdef double PIVOT_THRESHOLD = 0.1  # a pivot is at least this share of its column's largest entry

cdef int PERTURBATION = technique("perturbation", "Slightly different costs end a stall of the simplex")
cdef int STALL = 50  # pivots without progress after which the costs are perturbed

cdef int DENSE_INVERSE = technique("dense_inverse", "An explicit inverse of the basis, for few or long rows")
cdef enum: DENSE_ROWS = 1200  # beyond which it is never kept
cdef double ALWAYS_DENSE = 100  # rows
cdef double DENSE_PER_TERM = 30  # rows, for each term in a mean row
cdef double FILLED = 0.4  # share of a solved column that is not 0, from which sparse factors no longer pay
cdef int DENSE_UPDATES = 400  # between two inversions

cdef int NETWORK_SIMPLEX = technique("network_simplex", "Solves a relaxation that is a flow")
cdef enum: SMALL_FLOW = 12  # offers and candidates, up to which the simplex is as quick

cdef int AUCTION = technique("auction", "Solves a sparse flow by the auction algorithm instead")
cdef enum: AUCTION_NODES = 300  # from which it is tried,
cdef enum: SPARSE_FLOW = 50  # up to this many arcs for each
cdef enum: AUCTION_WORK = 200  # for each arc, after which it leaves the flow to the network simplex
cdef enum: FIRST_EPSILON = 25  # times smaller than a mean price
cdef enum: EPSILON_SCALING = 10  # from one phase to the next
cdef enum: AUCTION_PHASES = 3  # before the shortest paths

cdef int BLOSSOM = technique("blossom", "Solves a problem that is a matching in a general graph")
cdef enum: SMALL_MATCHING = 2  # offers, up to which it is left to the simplex

cdef int PDHG = technique("pdhg", "Primal-dual hybrid gradient steps give the simplex rough prices to start from")
cdef enum: PDHG_ROWS = 30  # rows from which gradient steps pay,
cdef enum: PDHG_ROWS_LISTED = 500  # and the same if no hyperedge is left to price
cdef double PDHG_DROP = 0.03  # loss, in typical weights, at which an unused hyperedge is dropped
cdef double PDHG_GAP = 0.06  # likewise, the gap at which the simplex takes over
cdef double PDHG_REST = 0.25  # likewise, the gain or loss at which a column rests for a turn
cdef double PDHG_STEP = 1.15  # steps are this much longer than those for which convergence is proved
cdef double PRIMAL_WEIGHT = 0.13  # of price steps to value steps, in typical weights
cdef enum: STEPS_PER_TURN = 12  # for 100 rows. Prices take longer to spread through more
cdef enum: MOST_TURNS = 60  # of steps, with pricing between them
cdef enum: TURNS_PER_SLOT = 15  # of the longest offer, besides

cdef int COLUMN_GENERATION = technique("column_generation", "Builds hyperedges as the prices call for them")
cdef double FEW_HYPEREDGES = 300  # so few are quicker to build than to price
cdef enum: MOST_HYPEREDGES = 200000  # that are built at once where it is turned off
cdef double PRICE_NOISE = 1e-13  # a price that moves by less than this share stays put, which saves pricing anew
cdef enum: SHORT_SWEEP = 24  # tasks up to which it is quicker to go over them all at each move than to sort the moves
cdef enum: MANY_APPLICANTS = 3  # for each place in a crew, from which it pays to sift them
cdef enum: SMALL_TABLE = 5  # tasks. So short a bundle is priced faster from its table than by any bound
cdef enum: SMALL_BLOCK = 8  # and so is one up to this long that is a single tangled block
cdef enum: TANGENT_TRIES = 12  # for the bound at one node of a search in diagrams
cdef enum: CLIMBING_ROUNDS = 16  # of local search for its first choice

cdef int WARM_START = technique("warm_start", "A solve begins from an earlier one's prices, hyperedges and allocation")
cdef double NEARLY_BEST = 0.03  # a hyperedge is kept if it loses at most this share of its weight


# Bounds

cdef int REDUCED_COST_FIXING = technique("reduced_cost_fixing", "Rules out counts that would close the node")

cdef int KNAPSACK_BOUND = technique("knapsack_bound", "Keeps knapsacks whole in the bound, and fixes by their tables")
cdef enum: CLOSING_LOSS = 8000  # steps in a node's gap. A few times this must fit in 16 bits
cdef enum: MOST_LOSSES = 1 << 16  # in the table of one knapsack: its items times its room

cdef int CLIQUE_SEARCH = technique("clique_search", "Searches dense set packing on bitsets, by clique covers")
cdef enum: FEWEST_PACKED = 24  # offers, below which the simplex is as quick
cdef enum: MOST_PACKED = 12000  # and beyond which the bitsets take too much memory
cdef enum: DENSITY_SAMPLE = 16  # offers from which the density of conflicts is judged
cdef double DENSE_CONFLICTS = 0.2  # the share of pairs in conflict from which the clique search is tried
cdef double VERY_DENSE = 0.5  # and from which it comes before the root, however quick that may be
cdef enum: PACKING_SLICE = 200000  # work between two looks at the incumbent
cdef double LEAD_FACTOR = 300  # it stays in front while it expects to need at most this many times its work so far
cdef double TRAILING_SHARE = 0.1  # of the work, for a clique search that has lost its lead


# Cuts

cdef int CUT_ROUNDS = technique("cut_rounds", "Cuts are separated at the root while they save more than they cost")
cdef enum: SHORT_STEPS = 20  # of search before early cuts
cdef enum: SHORT_PER_ROOT = 3  # more of them for each step of the root, where slots keep cuts from seeing all
cdef enum: MANY_COMPONENTS = 3  # of the fractional columns, from which cuts come at once
cdef enum: MOST_ROUNDS = 200  # at one root
cdef enum: FEWEST_CUTS = 20  # that a round may add, and one more for every two fractions
cdef enum: TRIAL_ROUNDS = 10  # after which late cuts must show some promise
cdef enum: IDLE_IN_USE = 1  # rounds for which a slack cut stays in the relaxation,
cdef enum: IDLE_IN_POOL = 10  # and for which one that is not broken stays in the pool
cdef double FIRST_CUT_WORK = 0.2  # of the search's likely work, which the rounds may take before they have saved any
cdef double LEAST_CUT_WORK = 5e5  # a cheap root may hide a large tree, and the cut that counts may take a few rounds
cdef double DOUBT = 0.3  # of that saving counts, where the search has done without cuts so far
cdef double BURDEN_COST = 6  # branchings' worth of gain that make up for a relaxation which is e times as heavy
cdef double LEAST_PROMISE = 0.3  # share of that gain which late cuts must show after their trial
cdef double EARLY_PROMISE = 0.2  # and which early cuts must show to stay,
cdef double NESTED_PROMISE = 0.5  # and any for restarts in the tree to cut again
cdef double CLOSING = 0.5  # times the gap that is left: cuts that have gained this much have all the promise needed
cdef double LARGEST_COEFFICIENT = 1000  # of a cut: larger ones unsettle the simplex
cdef double LEAST_EXCESS = 0.01  # by which the solution at hand must break a cut, in its largest coefficients

cdef int IMPLIED_BOUND_CUTS = technique("implied_bound_cuts", "What an indicator at 0 rules out is bounded by it")
cdef enum: IDLE_LINKING = 3  # rounds of them that do not move the bound, after which the rest are left out

cdef int ZERO_HALF_CUTS = technique("zero_half_cuts", "Halves of sums of rows, rounded down")
cdef enum: MOST_PARITY_LINES = 5000  # the elimination takes a few times the square of this in bits
cdef enum: ESCAPES_PER_LINE = 4  # offers at their bounds that are looked at
cdef double NEARLY_ONE = 0.97  # a larger loss leaves a cut too shallow to matter

cdef int CLIQUE_CUTS = technique("clique_cuts", "At most one of some choices that all exclude each other")
cdef size_t CONFLICT_BYTES = 32 << 20  # for the conflict graph

cdef int GOMORY_CUTS = technique("gomory_cuts", "Roundings of rows of the simplex tableau")
cdef enum: LARGEST_DIVISOR = 60  # the coefficients of a cut grow with its square
cdef int64_t LARGEST_DENOMINATOR = 100000  # of a row that is rounded by the small factors of that instead
cdef enum: LARGEST_FACTOR = 7

cdef int KNAPSACK_CUTS = technique("knapsack_cuts", "Lifted cuts from the convex hull of one row")
cdef enum: MOST_FRACTIONS = 24  # on one line. The smallest of any more are held out
cdef enum: MOST_PACKINGS = 150  # that are generated for one cut
cdef enum: FINEST_SCORES = 48  # steps into which a packing's price of 1 is divided
cdef enum: LARGEST_SCORE = 4000  # of the items that are free before all those held in are

cdef int MIR_CUTS = technique("mir_cuts", "Mixed-integer roundings of one row, for offers with many copies")
cdef enum: MOST_DIVISORS = 8  # that are tried on one row

cdef int FLOW_COVERS = technique("flow_covers", "Roundings of a row in which indicators bound offers with many copies")
cdef double LARGEST_FLOW_COEFFICIENT = 1e6  # since a flow's unit is small, so are its coefficients beside the others


# Heuristics

cdef int GREEDY = technique("greedy", "A first allocation, before a slow root")
cdef enum: SLOW_ROOT = 1000  # rows, from which a greedy allocation comes first
cdef enum: LONG_BUNDLE = 8  # or slots of one offer
cdef enum: SLOW_FLOW = 10000  # or rows of a flow
cdef double URGENT = 10  # times the heaviest weight: the reward for taking from a row that is below its limit

cdef int ROUNDING = technique("rounding", "Allocations from the relaxation's solution, rounded greedily")
cdef enum: WITHDRAWALS = 30  # rounds of taking offers back, after which a rounding is given up

cdef int DIVING = technique("diving", "A search that rounds up, down to the first allocation")

cdef int HEURISTIC_SCHEDULER = technique("heuristic_scheduler", "Shares work among the five heuristics below")
cdef enum: HEURISTICS_AFTER = 5000000  # work beyond the root's, after which a poor incumbent calls them early
cdef double FULL_SHARE_SIZE = 15000  # of a problem whose heuristics get as much work as its search
cdef double LEAST_SHARE = 0.05  # of the work that they get
cdef double FIRST_CREDIT = 0.25  # of the work that the search has taken before they begin
cdef double REWARD = 0.5  # of its own work, for a turn that finds something
cdef double POOR = 0.1  # with a gap above this share of the bound, the methods that start afresh are charged less:
cdef double HOPEFUL_CHARGE = 0.1  # they may be the only way to a fair allocation

cdef int REGION_LNS = technique("region_lns", "Large neighbourhood search in a connected region of the rows")
cdef double FIRST_REACH = 150  # offers that are set free, before that is adapted
cdef double REACH_STEP = 1.08  # by which a neighbourhood that was searched to its end grows
cdef int64_t NEARBY_STEPS = 1000  # for one neighbourhood, or one turn of the aggregated problem

cdef int RANDOM_LNS = technique("random_lns", "Likewise, among offers drawn where incumbent and relaxation differ")

cdef int TABU_SEARCH = technique("tabu_search", "Local search for set packing, on the conflict bitsets")
cdef double SLOW_PACKING = 5e6  # work at the root, from which local search comes first
cdef double HEAD_START = 0.3  # and gets this share of it
cdef enum: SHORT_BAN = 6  # moves for which an evicted offer is tabu
cdef enum: LONG_BAN = 15  # on those that a forced move evicts, so that the round fills their place in another way
cdef enum: ROUND_PATIENCE = 8  # moves without a new summit

cdef int BEAM_SEARCH = technique("beam_search", "Repairs a rounded solution whose rows must balance")
cdef int64_t REPAIR_WORK = 2000000  # in one turn
cdef double JITTER = 0.3  # how far from a half the rounding may turn
cdef enum: ROWS_SEEN = 8  # of the broken rows, when the worst is asked for
cdef double FIRST_FINE = 0.3  # in typical weights
cdef double FINE_GROWTH = 1.5  # whenever the beam gets no further
cdef enum: FIRST_WIDTH = 4  # of the beam. It doubles with each attempt
cdef enum: FAIR_WIDTH = 64  # at which it has had its chance
cdef enum: WIDEST_BEAM = 256  # beyond which it does not grow
cdef enum: LONGEST_CHAIN = 128  # after which the beam starts again from its best state
cdef enum: IDLE_MOVES = 15  # likewise, if none of them gave a better state
cdef enum: FINES = 10  # after which an attempt is given up
cdef enum: VISITED = 1 << 14  # states that are remembered

cdef int ROW_AGGREGATION = technique("row_aggregation", "Searches with trust ignored, then picks who does what")


# The tree

cdef int PSEUDO_COSTS = technique("pseudo_costs", "Branches where earlier branchings took most off the bound")
cdef enum: INHERITED = 4  # observations that a pseudo-cost from another solve counts for, at the most
cdef enum: LOOKAHEAD = 4  # items in a row that are no better than the best, after which the choice is made

cdef int PRIORITIES = technique("priorities", "Branches on indicators first, and then on counts")

cdef int STRONG_BRANCHING = technique("strong_branching", "Tries both sides until a pseudo-cost is reliable")
cdef enum: RELIABLE = 3  # observations after which a thorough search does not try an item again
cdef enum: TRIAL_PIVOTS = 10  # for one side of a branch that is only tried. Worn factors are put up with for so long

cdef int LONG_BID_BRANCHING = technique("long_bid_branching", "Branches on a long bid where pricing tails off")
cdef enum: SLOW_ROUNDS = 20  # of pricing, after which a long bid is branched on instead
cdef enum: LONG_BID = 8  # rows that it gives to

cdef int RESTARTS = technique("restarts", "What is left at a node is presolved again, if it has shrunk or fallen apart")
cdef enum: RESTART_STEPS = 500  # in a subtree, that make its sibling worth it
cdef double SHRUNK = 0.6  # what is left of a problem is worth restating once it is at most this share of it
cdef enum: DEEPEST = 40  # problems within problems, each of which takes a little of the stack

cdef int ASPIRATION = technique("aspiration", "A long search looks only above a target, which falls from pass to pass")
cdef enum: PLAIN_STEPS = 3000  # of plain search, before the heuristics and the passes
cdef enum: WORK_PER_PLAIN_STEP = 10000  # a stage also ends after this much for each step, or twice the root's
cdef double TREE_IN_REACH = 200  # times those steps: the plain search goes on if its whole tree seems to take fewer
cdef enum: SLICE = 200  # steps between two looks at the accounts
cdef double FIRST_STEP = 2e-4  # of the aspiration, as a share of the bound
cdef double PASS_GROWTH = 6  # of the work from one pass to the next: less repeats more, and more overshoots
cdef enum: TRIVIAL_STEPS = 200  # fewer than this say nothing about that growth

cdef int WORK_SHARING = technique("work_sharing", "A busy thread gives a subtree to one that has none")
cdef double SHARE_AFTER = 0.02  # seconds that a search runs alone


# Reoptimisation

cdef int SHORTEST_PATHS = technique("shortest_paths", "A flow's optimum without an agent, from its residual network")

cdef int SHARED_ROOT = technique("shared_root", "Changed markets are subtrees of one root")
cdef double FIRST_SAVINGS = 3  # in solves, at the most
cdef double LONGEST_SUBTREE = 8  # likewise
cdef double RETRIAL = 0.1  # of a solve's work goes to trying subtrees, for each change
cdef double SETUP_WORK = 1e5  # that a solve takes besides what it counts,
cdef double SETUP_PER_SIZE = 100  # and more for a larger market
cdef double FIRST_GAP = 1.7  # of a subtree's passes, in mean gaps
cdef double GAP_GROWTH = 2  # from one pass to the next
cdef enum: GAPS_KEPT = 16  # earlier changes, roughly, that make up that mean
cdef enum: TREE_STEPS = 4000  # in a subtree, before it restarts
cdef enum: CUT_TREE_STEPS = 600  # the same, where the root has cuts
cdef enum: ROOT_BRANCHINGS = 8  # that the root's gap is taken to be worth, when its cuts are judged
cdef enum: COLUMN_GROWTH = 3  # times the root's own, at which the columns that subtrees have built are thinned out
cdef double RESAVING = 0.25  # times the columns: the square of the new ones with which the root is saved again
cdef double MOST_SYMMETRIC = 0.5  # the share of a part's offers that repeat others, beyond which they must stay merged,
cdef double HARMLESS_SYMMETRIC = 20  # unless there are no more than this

cdef int INCREMENTAL_UPDATES = technique("incremental_updates", "A subtree of a large root visits only what it moves")
cdef enum: INCREMENTAL_ROWS = 600  # beyond which a root is large
cdef enum: FIXING_WORK = 300  # times its size, before a subtree fixes by reduced costs

cdef int SHARED_TREE = technique("shared_tree", "Offers that are each forced in share their branching on indicators")
cdef enum: FIRST_SAMPLES = 4  # offers that are solved alone before the first tree, and one before each later one
cdef double LONGEST_TREE = 2  # times the effort that its offers would take at that rate
cdef enum: DEEPEST_SHARED = 200  # levels, each of which takes a little of the stack
