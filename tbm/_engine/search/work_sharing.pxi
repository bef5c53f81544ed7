# Work sharing: the threads that help with one problem. A busy one gives up a subtree whenever another has none.
#
# Each subtree is always one thread's, and a pass ends only when none is left.


cdef enum:
    FREE, POSTED, CLAIMED  # the one job on offer


@cython.final
@cython.no_gc
cdef class WorkSharing:
    cdef Arena arena
    cdef Lock lock
    cdef Search leader  # until the team is dismissed
    cdef list helpers  # (thread, search)
    cdef object failure  # of a helper
    cdef const double* share  # by offer, at the root
    cdef double aspiration  # of the pass at hand
    cdef Decision* job  # what leads to the subtree on offer
    cdef int job_length, job_room
    cdef int state
    cdef int hungry  # threads waiting for a job
    cdef int busy  # subtrees of this pass that are not finished

    def __init__(self, Search leader):
        self.arena, self.lock, self.leader, self.helpers = Arena(), Lock(), leader, []
        self.job_room = narrow(4 * (<size_t>leader.problem.offers + leader.problem.candidates))
        self.job = <Decision*>self.arena.take(self.job_room * sizeof(Decision))

    cdef int recruit(self, int count) except -1:
        cdef ParentMap same = ParentMap(NULL, NULL, NULL)
        cdef Worker worker, own = self.leader.worker
        cdef Search helper
        self.lock.arm()
        self.leader.incumbent.lock.arm()
        for number in range(1, count + 1):
            worker = Worker(own.pricing.worth, Control(parent=own.control), own.settings, number)
            helper = Search(self.leader.incumbent, self.leader.relaxation.cuts, worker, self.leader)
            helper.sharing = self
            worker.pseudo_costs.copy(own.pseudo_costs)
            with nogil:
                own.control.check()
                worker.pricing.build()
                helper.build()
                helper.relaxation.columns.build()
                helper.adopt(self.leader, &same)
            thread = Thread(target=self.help, args=(helper,), name="tbm search", daemon=True)
            self.helpers.append((thread, helper))
            try:
                thread.start()
            except RuntimeError:  # the system has no more threads to give, and the search needs none
                break
        return 0

    def help(self, Search helper):
        try:
            with nogil:
                helper.relaxation.solve()
                helper.keep_root()
                self.adjust(&self.hungry, 1)
                while True:
                    helper.control.check()
                    if helper.take_job():
                        helper.explore(PROVE, INT64_MAX)
                        self.finish_job()
                    else:
                        nap()
        except Stopped:
            pass
        except BaseException as failure:
            self.failure = failure
            self.leader.control.cancel()

    cdef int dismiss(self) except -1:
        """Ends the helpers, adds their nodes to the leader's, and raises what any of them raised."""
        cdef Search helper
        for _, helper in self.helpers:
            helper.control.cancel()
        for thread, helper in self.helpers:
            if thread.is_alive():
                thread.join()
            if helper.subsearch is not None:
                helper.subsearch.stop()
            self.leader.worker.nodes += helper.worker.nodes
            self.leader.control.add_counts(helper.control)
            helper.sharing = helper.subsearch = None
        self.helpers.clear()
        self.leader.sharing = None
        if self.failure is not None:
            raise self.failure
        return 0

    cdef void adjust(self, int* counter, int step) noexcept nogil:
        self.lock.enter()
        post(counter, counter[0] + step)
        self.lock.leave()

    cdef void finish_job(self) noexcept nogil:
        self.adjust(&self.hungry, 1)
        self.adjust(&self.busy, -1)

    cdef inline bint is_hungry(self) noexcept nogil:
        return peek(&self.hungry) > 0 and peek(&self.state) == FREE

    cdef bint give(self, const Change* trail, int depth, Decision last) noexcept nogil:
        """Offers the subtree below these decisions, unless another is on offer already."""
        cdef bint given
        cdef int n
        self.lock.enter()
        given = self.state == FREE and depth < self.job_room
        if given:
            for n in range(depth):
                self.job[n] = trail[n].decision
            self.job[depth], self.job_length = last, depth + 1
            post(&self.busy, self.busy + 1)
            post(&self.state, POSTED)
        self.lock.leave()
        return given

    cdef bint claim(self) noexcept nogil:
        """If so, the job is the caller's to read until it calls `release`."""
        cdef bint claimed = False
        if peek(&self.state) == POSTED:
            self.lock.enter()
            claimed = self.state == POSTED
            if claimed:
                post(&self.hungry, self.hungry - 1)
                post(&self.state, CLAIMED)
            self.lock.leave()
        return claimed

    cdef void release(self) noexcept nogil:
        post(&self.state, FREE)
