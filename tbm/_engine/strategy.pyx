"""The course of a part's search: the root, a plunge, a plain search and, if that drags on, passes.

Depth first, a search wastes its time below a poor incumbent. A pass therefore looks only for
allocations above an aspiration. If it finds none, the aspiration is a proved bound, and the next pass
aims lower. Between passes the incumbent's neighbourhoods are searched.
"""

from threading import Thread

cimport cython
from libc.math cimport INFINITY, log
from libc.stdio cimport printf
from libc.string cimport memcpy

from .control import Stopped

from .branching cimport Record
from .control cimport Control
from .memory cimport Arena
from .native cimport now, post
from .relaxation cimport Column
from .search cimport PLUNGE, PROBE, PROVE
from .tune cimport knob


cdef int imitate(Search helper, Search leader) except -1 nogil:
    """Gives a new search the leader's root hyperedges, prices and pseudo-costs."""
    cdef const Column* column
    cdef int n
    helper.build()
    for n in range(helper.simplex.basis.columns, leader.root_columns):
        column = &leader.relaxation.column[n]
        helper.relaxation.add(column.offer, leader.relaxation.choices + column.first_choice)
    memcpy(helper.simplex.price, leader.root_price, leader.problem.rows * sizeof(double))
    memcpy(helper.simplex.state.value, leader.root_value, leader.root_columns * sizeof(double))
    helper.relaxation.start_from_prices()
    memcpy(helper.branching.record, leader.branching.record, 2 * <size_t>leader.problem.items * sizeof(Record))
    helper.branching.overall = leader.branching.overall
    return 0


@cython.final
cdef class Strategy:
    def __init__(self, Search search, Settings settings, int threads):
        self.search, self.team, self.settings, self.threads = search, search.team, settings, threads
        self.estimate = Estimate(search.relaxation)
        self.began, self.helpers = now(), []

    cdef int run(self, bint warm) except -1 nogil:
        """Returns once the incumbent is proved optimal."""
        if self.team.problem.ceiling <= 0:
            return 0
        if self.team.problem.valuations == self.team.problem.offers:
            self.search.rounding.take_greedily(False)
        if self.team.problem.rows > knob(27) and (self.team.problem.slots or knob(28)):
            self.estimate.run(warm)
            self.say('estimate')
        self.search.relaxation.start_from_prices()
        if self.search.solve_root():
            self.say('done')
            return 0
        self.say('root')
        self.search.keep_root()
        self.search.go_to_root(-INFINITY)
        if knob(8) and not (warm and self.team.welfare > 0):
            if self.search.explore(PLUNGE, min(<long>(knob(8) * self.team.problem.rows), self.settings.patience)):
                return 0
            self.say("plunge")
            self.search.go_to_root(-INFINITY)
        if self.search.explore(PROBE, self.settings.patience):
            self.say("probe")
            return 0
        self.say("probe")
        return self.run_passes()

    cdef void say(self, const char* what) noexcept nogil:
        if knob(63):
            printf("%8s %.4f welfare %.4f bound %.4f nodes %ld pivots %ld rows %d cols %d keep %.2f\n", what, now() - self.began, self.team.welfare, self.team.bound, self.search.nodes, self.search.simplex.pivots, self.team.problem.rows, self.search.simplex.basis.columns - self.team.problem.rows, self.search.keeping)

    cdef int run_passes(self) except -1 nogil:
        cdef double top = self.team.bound, gap = 0, step, left
        cdef long work = self.settings.patience, before, previous = 0
        while True:
            self.improve(<long>(knob(5) * work))
            self.say("improve")
            left = top - gap - self.team.proof_threshold(0)
            if left <= 0:
                return 0
            if gap == 0:
                step = knob(9) * left
            elif previous:
                # The work grows about exponentially with the gap. Aim at a fixed multiple of the last pass's.
                step *= min(2.0, max(0.5, log(knob(4)) / log(max(<double>work / previous, 1.01))))
            if left <= knob(11) * step or step <= 1e-12 * top:
                self.run_pass(-INFINITY)
                self.say("last")
                return 0
            previous = work if gap else 0
            gap += step
            before = self.search.simplex.pivots + self.search.nodes
            self.run_pass(top - gap)
            self.team.tighten(top - gap)
            self.say("pass")
            work = self.search.simplex.pivots + self.search.nodes - before

    cdef int run_pass(self, double aspiration) except -1 nogil:
        self.team.aspiration = aspiration
        self.team.adjust(&self.team.busy, 1)
        self.search.go_to_root(aspiration)
        while not self.search.explore(PROVE, 100):
            if self.threads > 1 and self.team.lock == NULL and now() - self.began >= self.settings.share_after:
                with gil:
                    self.recruit()
        self.team.adjust(&self.team.busy, -1)
        return self.search.assist(True)

    cdef int improve(self, long budget) except -1 nogil:
        cdef long end = self.search.simplex.pivots + self.search.nodes + budget
        post(&self.team.improving, True)
        while self.search.simplex.pivots + self.search.nodes < end:
            self.search.improve()
        post(&self.team.improving, False)
        return 0

    cdef int recruit(self) except -1:
        cdef Search helper
        self.team.share(self.search.arena)
        for number in range(1, self.threads):
            helper = Search(self.team, Arena(), Control(parent=self.search.control), self.settings, number)
            with nogil:
                imitate(helper, self.search)
            thread = Thread(target=self.help, args=(helper,), name="tbm search", daemon=True)
            try:
                thread.start()
            except RuntimeError:  # the system has no more threads to give, and the search needs none
                break
            self.helpers.append((thread, helper))
        return 0

    def help(self, Search helper):
        try:
            with nogil:
                helper.solve_root()
                helper.keep_root()
                helper.assist(False)
        except Stopped:
            pass
        except BaseException as failure:
            self.failure = failure
            self.search.control.cancel()

    cdef int dismiss(self) except -1:
        """Ends the helpers, adds their counts to the leader's, and raises what any of them raised."""
        cdef Search helper
        for _, helper in self.helpers:
            helper.control.cancel()
        for thread, helper in self.helpers:
            thread.join()
            self.search.nodes += helper.nodes
        if self.failure is not None:
            raise self.failure
        return 0
