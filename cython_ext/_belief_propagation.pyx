"""Belief propagation on a quasi-cyclic code. simd/beliefs.h describes the lines and their forms."""

from libc.math cimport tanh
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

from ._checks cimport require, require_indices
from ._kernels cimport enter_float_mode, kernels_named, leave_float_mode
from ._scratch cimport Scratch, round_up


cdef extern from "simd/beliefs.h" nogil:
    enum: BOMBE_MAX_CHECK_DEGREE, BOMBE_MAX_ROWS
    const float BOMBE_SUREST, BOMBE_PLAIN_LLR

    enum Totals:
        SUMMED, PLAIN, ROOTS

    struct Beliefs:
        int size, stride, rows, columns, min_sum
        const int32_t* row_starts
        const int32_t* column_starts
        const int32_t* check_reads
        const int32_t* variable_reads
        const int32_t* layer_reads
        const int32_t* layer_writes
        float offset, scale, limit, threshold, llr_max
        float* llrs
        float* channel
        float* totals
        float* messages
        float* layer_messages

    struct RowKernels:
        int (*update)(const Beliefs*, int) noexcept nogil
        int (*checks_hold)(const Beliefs*, int, int) noexcept nogil

    struct BeliefKernels:
        void (*scatter)(const float*, const int32_t*, int, float*) noexcept nogil
        void (*start)(const Beliefs*, int) noexcept nogil
        void (*take_roots)(float*, int) noexcept nogil
        RowKernels (*for_row)(const Beliefs*, int, Totals) noexcept nogil
        void (*add_messages)(const Beliefs*, int) noexcept nogil
        void (*update_variables)(const Beliefs*) noexcept nogil
        void (*decide)(const Beliefs*, const int32_t*, int, float*) noexcept nogil
        void (*from_llrs)(const Beliefs*, float) noexcept nogil
        void (*to_llrs)(const Beliefs*, int) noexcept nogil

    const BeliefKernels* bombe_belief_kernels(int)

MAX_CHECK_DEGREE = BOMBE_MAX_CHECK_DEGREE


cdef inline float clipped(float x, float limit) noexcept nogil:
    return min(max(x, -limit), limit)


cdef const int32_t[::1] indices(array, count, stop):
    require(count in (None, len(array)), "lines whose sizes agree")
    require_indices(array, stop, "the lines' places")
    return array


cdef bint has_shape(const float[:, ::1] array, Py_ssize_t rows, Py_ssize_t size) noexcept:
    return array is not None and array.shape[0] == rows and array.shape[1] == size


cdef class BeliefDecoder:
    """Decodes by some `Rules`. It owns its scratch, so each thread needs its own.

    `lay_out(width)` gives the graph's `Lines`. LLRs come and go as log P(1)/P(0), and have the
    other sign inside.
    """

    cdef const BeliefKernels* kernels
    cdef RowKernels row_kernels[3][BOMBE_MAX_ROWS]  # for each form of the totals
    cdef Totals form
    cdef Beliefs beliefs
    cdef object lines
    cdef Scratch scratch
    cdef const int32_t[::1] inputs, outputs, state_messages, state_totals
    cdef bint layered, hard, early_stop, state_from_checks, repeats
    cdef int checks, edges, num_messages, num_totals
    cdef float output_max

    def __init__(self, lay_out, rules, str simd=None):
        cdef Beliefs* code = &self.beliefs
        cdef int32_t row, place, form, width = kernels_named(simd).width
        self.kernels, self.scratch = bombe_belief_kernels(width), Scratch()
        self.lines = lines = lay_out(width)
        self.layered, self.hard, self.early_stop = rules.layered, rules.hard, rules.early_stop
        code.llr_max, self.output_max = rules.llr_max, rules.output_max
        self.state_from_checks = rules.state_from_checks
        code.min_sum, code.offset = rules.offset is not None, rules.offset or 0
        code.scale, self.checks, self.repeats = rules.scale, lines.checks, lines.repeats
        if code.min_sum:
            code.limit, code.threshold = rules.message_max, 0 if rules.tie else -2.0 ** -100
        else:
            code.limit = tanh(rules.message_max / 2)
            code.threshold = 1 if rules.tie else 1 - 2.0 ** -24

        code.size, code.stride = lines.size, lines.stride
        self.edges = edges = len(lines.layer_writes)
        code.rows, code.columns = len(lines.row_starts) - 1, len(lines.column_starts) - 1
        vectors = (code.size + width - 1) // width
        require(code.stride == (vectors + 1) * width > width, "a vector of padding in each line")
        require(0 < code.rows <= BOMBE_MAX_ROWS, "the rows of a 5G base graph")
        require_indices(np.diff(lines.row_starts) - 2, MAX_CHECK_DEGREE - 1, "the checks' degrees")
        require_indices(np.diff(lines.column_starts) - 1, code.rows, "the variables' degrees")
        totals, messages = code.columns * code.stride, edges * code.stride
        code.row_starts = &indices(lines.row_starts, None, edges + 1)[0]
        code.column_starts = &indices(lines.column_starts, None, edges + 1)[0]
        code.check_reads = &indices(lines.check_reads, edges * vectors, totals - width)[0]
        code.variable_reads = &indices(lines.variable_reads, edges * vectors, messages - width)[0]
        room = max(totals, int(lines.layer_writes.max()) + code.stride)
        self.num_totals = room = round_up(room, width)
        code.layer_reads = &indices(lines.layer_reads, edges * vectors, room - width)[0]
        code.layer_writes = &indices(lines.layer_writes, edges, room)[0]
        self.inputs = indices(lines.inputs, None, totals)
        self.outputs = indices(lines.outputs, None, totals)
        code.llrs, code.channel = self.scratch.zeros(totals), self.scratch.zeros(totals)
        code.totals, code.messages = self.scratch.zeros(room), self.scratch.zeros(messages)
        self.num_messages = edges * vectors * width if self.layered else messages
        code.layer_messages = self.scratch.zeros(self.num_messages * self.layered)
        for place in indices(lines.fillers, None, totals):
            code.llrs[place] = -rules.filler_llr
        for row in range(code.rows):
            for form in range(3):
                self.row_kernels[form][row] = self.kernels.for_row(code, row, <Totals> form)

    def decode(
        self,
        const float[:, ::1] llrs,
        const int32_t[::1] num_iter,
        const float[:, ::1] state,
        float[:, ::1] out,
        float[:, ::1] state_out,
        uint8_t[::1] status,
    ):
        """Each block has its own `num_iter`. Either state and the status may be None."""
        cdef bint has_state = state is not None, wants_state = state_out is not None, keeps_state
        cdef Py_ssize_t row
        cdef uint64_t mode
        blocks, stride, edges = len(num_iter), self.beliefs.stride, self.edges
        require(has_shape(llrs, blocks, len(self.inputs)), "an LLR for each bit that was sent")
        require(has_shape(out, blocks, len(self.outputs)), "room for each block's output")
        require(status is None or len(status) == blocks, "room for each block's status")
        if has_state or wants_state:
            messages, totals = self.lines.state_places
            self.state_messages = indices(messages, None, edges * stride)
            self.state_totals = indices(totals, len(messages), self.beliefs.columns * stride)
            require(not has_state or has_shape(state, blocks, len(messages)), "a whole state")
            require(not wants_state or has_shape(state_out, blocks, len(messages)), "a whole state")
        with nogil:
            mode = enter_float_mode()
            for row in range(llrs.shape[0]):
                # Messages to checks do nothing until a check reads them.
                keeps_state = has_state and num_iter[row] == 0 and not self.state_from_checks
                self.read_channel(&llrs[row, 0])
                if has_state and not keeps_state:
                    self.read_state(&state[row, 0])
                self.iterate(num_iter[row], has_state and not self.state_from_checks)
                if status is not None:
                    status[row] = self.is_codeword()
                self.write_output(&out[row, 0], wants_state)
                if wants_state and keeps_state:
                    memcpy(&state_out[row, 0], &state[row, 0], 4 * state.shape[1])
                elif wants_state:
                    self.write_state(&state_out[row, 0])
            leave_float_mode(mode)

    cdef void read_channel(self, const float* llrs) noexcept nogil:
        cdef const int32_t* inputs = &self.inputs[0]
        cdef const Beliefs* code = &self.beliefs
        cdef float* lines = code.llrs
        cdef Py_ssize_t i, count = self.inputs.shape[0]
        if self.repeats:
            for i in range(count):
                lines[inputs[i]] = 0
            for i in range(count):
                lines[inputs[i]] += clipped(llrs[i], 1e30)
        else:
            self.kernels.scatter(llrs, inputs, count, lines)
        self.start(code.llr_max > BOMBE_PLAIN_LLR)
        memset(code.layer_messages if self.layered else code.messages, 0, 4 * self.num_messages)

    cdef void start(self, bint with_roots) noexcept nogil:
        self.kernels.start(&self.beliefs, self.layered)
        self.form = PLAIN if self.layered else SUMMED
        if with_roots and self.layered and not self.beliefs.min_sum:
            self.take_roots()

    cdef void take_roots(self) noexcept nogil:
        self.kernels.take_roots(self.beliefs.totals, self.num_totals)
        self.form = ROOTS

    cdef void read_state(self, const float* state) noexcept nogil:
        """Leaves the messages from the checks, and the totals, that follow from a state.

        Of messages to the checks, only those that the first update reads count. It is made here.
        """
        cdef const Beliefs* code = &self.beliefs
        cdef int row, rows = 1 if self.layered and not self.state_from_checks else code.rows
        cdef Py_ssize_t i
        memset(code.messages, 0, 4 * self.edges * code.stride)
        for i in range(self.state_messages.shape[0]):
            if self.state_messages[i] < code.row_starts[rows] * code.stride:
                code.messages[self.state_messages[i]] = clipped(state[i], 1e30)
        self.kernels.from_llrs(code, BOMBE_SUREST if self.state_from_checks else 1)
        if not self.state_from_checks:
            # A check reads a total less its own message: here 0, less the state in the outer sign.
            for i in range(code.columns * code.stride):
                code.totals[i] = not code.min_sum
            for row in range(rows):
                self.row_kernels[<int> SUMMED][row].update(code, row)
        if self.layered:
            self.start(True)
            for row in range(rows):
                self.kernels.add_messages(code, row)
        else:
            self.kernels.update_variables(code)

    cdef void iterate(self, int num_iter, bint resumes) noexcept nogil:
        """If it `resumes`, the first update has been made: a layer, or a whole flooding."""
        cdef const Beliefs* code = &self.beliefs
        cdef int row
        for _ in range(num_iter):
            if self.layered or not resumes:
                for row in range(resumes, code.rows):
                    if self.row_kernels[<int> self.form][row].update(code, row):
                        self.take_roots()
                if not self.layered:
                    self.kernels.update_variables(code)
            resumes = False
            if self.early_stop and self.is_codeword():
                break

    cdef bint is_codeword(self) noexcept nogil:
        cdef const Beliefs* code = &self.beliefs
        cdef int row, count
        for row in range(code.rows):
            count = min(self.checks - row * code.size, code.size)
            if not self.row_kernels[<int> self.form][row].checks_hold(code, row, count):
                return False
        return True

    cdef void write_output(self, float* out, bint wants_llrs) noexcept nogil:
        cdef const int32_t* outputs = &self.outputs[0]
        cdef const float* totals = self.beliefs.totals
        cdef float limit = self.output_max
        cdef Py_ssize_t i
        if self.hard:
            self.kernels.decide(&self.beliefs, outputs, self.outputs.shape[0], out)
        if wants_llrs or not self.hard:
            self.kernels.to_llrs(&self.beliefs, self.layered)
        if not self.hard:
            for i in range(self.outputs.shape[0]):
                out[i] = -clipped(totals[outputs[i]], limit)

    cdef void write_state(self, float* state) noexcept nogil:
        cdef Py_ssize_t i
        cdef float total
        for i in range(self.state_messages.shape[0]):
            state[i] = self.beliefs.messages[self.state_messages[i]]
            if not self.state_from_checks:
                total = self.beliefs.totals[self.state_totals[i]]
                state[i] = clipped(state[i] - total, self.output_max)
