"""Belief propagation on a quasi-cyclic code. simd/beliefs.h describes the lines and their forms."""

from libc.math cimport tanh
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from ._kernels cimport enter_float_mode, kernels_named, leave_float_mode
from ._scratch cimport Scratch


cdef extern from "simd/beliefs.h" nogil:
    enum: BOMBE_MAX_CHECK_DEGREE
    const float BOMBE_SUREST

    struct Beliefs:
        int size, stride, rows, columns, checks
        const int32_t* row_starts
        const int32_t* column_starts
        const int32_t* check_reads
        const int32_t* variable_reads
        int min_sum
        float offset, scale, limit, threshold
        float* llrs
        float* channel
        float* totals
        float* messages

    struct BeliefKernels:
        void (*start)(const Beliefs*) noexcept nogil
        void (*update_checks)(const Beliefs*, int, int) noexcept nogil
        void (*update_variables)(const Beliefs*, const int32_t*, int) noexcept nogil
        int (*is_codeword)(const Beliefs*) noexcept nogil
        void (*from_llrs)(const Beliefs*, float) noexcept nogil
        void (*to_llrs)(const Beliefs*) noexcept nogil

    const BeliefKernels* bombe_belief_kernels(int)

MAX_CHECK_DEGREE = BOMBE_MAX_CHECK_DEGREE


cdef inline float clipped(float x, float limit) noexcept nogil:
    return min(max(x, -limit), limit)


cdef const int32_t* first_of(const int32_t[::1] array) except NULL:
    return &array[0]


cdef class BeliefDecoder:
    """Decodes by some `Rules`. It owns its scratch, so each thread needs its own.

    `lay_out(width)` gives the graph's `Lines`. LLRs come and go as log P(1)/P(0), and have the
    other sign inside.
    """

    cdef const BeliefKernels* kernels
    cdef Beliefs beliefs
    cdef object lines
    cdef Scratch scratch
    cdef const int32_t[::1] edge_columns, all_columns, inputs, outputs
    cdef const int32_t[:, ::1] state_places
    cdef bint layered, hard, early_stop, state_from_checks, repeats
    cdef float llr_max, output_max

    def __init__(self, lay_out, rules):
        cdef Beliefs* beliefs = &self.beliefs
        cdef int width = kernels_named(None).width
        cdef int32_t place
        self.kernels = bombe_belief_kernels(width)
        self.lines = lines = lay_out(width)
        self.edge_columns, self.all_columns = lines.edge_columns, lines.all_columns
        self.inputs, self.outputs, self.repeats = lines.inputs, lines.outputs, lines.repeats
        beliefs.scale = rules.scale
        self.layered, self.hard, self.early_stop = rules.layered, rules.hard, rules.early_stop
        self.llr_max, self.output_max = rules.llr_max, rules.output_max
        self.state_from_checks = rules.state_from_checks
        beliefs.size, beliefs.stride, beliefs.checks = lines.size, lines.stride, lines.checks
        beliefs.rows, beliefs.columns = len(lines.row_starts) - 1, len(lines.all_columns)
        beliefs.row_starts = first_of(lines.row_starts)
        beliefs.column_starts = first_of(lines.column_starts)
        beliefs.check_reads = first_of(lines.check_reads)
        beliefs.variable_reads = first_of(lines.variable_reads)
        beliefs.min_sum, beliefs.offset = rules.offset is not None, rules.offset or 0
        if beliefs.min_sum:
            beliefs.limit, beliefs.threshold = rules.message_max, 0 if rules.tie else -2.0 ** -100
        else:
            beliefs.limit = tanh(rules.message_max / 2)
            beliefs.threshold = 1 if rules.tie else 1 - 2.0 ** -24
        self.scratch = Scratch()
        beliefs.llrs = self.scratch.zeros(beliefs.columns * beliefs.stride)
        beliefs.channel = self.scratch.zeros(beliefs.columns * beliefs.stride)
        beliefs.totals = self.scratch.zeros(beliefs.columns * beliefs.stride)
        beliefs.messages = self.scratch.zeros(len(lines.edge_columns) * beliefs.stride)
        for place in lines.fillers:
            beliefs.llrs[place] = rules.filler_llr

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
        cdef bint has_state = state is not None, wants_state = state_out is not None, unheard
        cdef Py_ssize_t row
        cdef uint64_t mode
        if has_state or wants_state:
            self.state_places = self.lines.state_places
        with nogil:
            mode = enter_float_mode()
            for row in range(llrs.shape[0]):
                # Messages to checks do nothing until a check reads them.
                unheard = has_state and num_iter[row] == 0 and not self.state_from_checks
                self.read_channel(&llrs[row, 0])
                if has_state and not unheard:
                    self.read_state(&state[row, 0])
                self.iterate(num_iter[row])
                if status is not None:
                    status[row] = self.kernels.is_codeword(&self.beliefs)
                self.write_output(&out[row, 0], wants_state)
                if wants_state and unheard:
                    memcpy(&state_out[row, 0], &state[row, 0], 4 * state.shape[1])
                elif wants_state:
                    self.write_state(&state_out[row, 0])
            leave_float_mode(mode)

    cdef void read_channel(self, const float* llrs) noexcept nogil:
        cdef const int32_t* inputs = &self.inputs[0]
        cdef float* lines = self.beliefs.llrs
        cdef float limit = self.llr_max
        cdef Py_ssize_t i
        if self.repeats:
            for i in range(self.inputs.shape[0]):
                lines[inputs[i]] = 0
            for i in range(self.inputs.shape[0]):
                lines[inputs[i]] -= clipped(llrs[i], 1e30)
            for i in range(self.inputs.shape[0]):
                lines[inputs[i]] = clipped(lines[inputs[i]], limit)
        else:
            for i in range(self.inputs.shape[0]):
                lines[inputs[i]] = clipped(-llrs[i], limit)
        self.kernels.start(&self.beliefs)
        memset(self.beliefs.messages, 0, 4 * self.edge_columns.shape[0] * self.beliefs.stride)

    cdef void read_state(self, const float* state) noexcept nogil:
        cdef Beliefs* beliefs = &self.beliefs
        cdef Py_ssize_t i, edge, edges = self.edge_columns.shape[0]
        if self.layered and not self.state_from_checks:  # only the first layer hears it
            edges = beliefs.row_starts[1]
        for i in range(self.state_places.shape[0]):
            if self.state_places[i, 0] < edges * beliefs.stride:
                beliefs.messages[self.state_places[i, 0]] = clipped(state[i], 1e30)
        self.kernels.from_llrs(beliefs, BOMBE_SUREST if self.state_from_checks else 1)
        if self.state_from_checks:
            self.kernels.update_variables(beliefs, &self.all_columns[0], beliefs.columns)
            return
        # A check hears a total less its own message: here 0, less the state in the outer sign.
        for edge in range(edges):
            for i in range(beliefs.stride):
                beliefs.totals[self.edge_columns[edge] * beliefs.stride + i] = not beliefs.min_sum

    cdef void iterate(self, int num_iter) noexcept nogil:
        cdef const Beliefs* beliefs = &self.beliefs
        cdef const int32_t* starts = beliefs.row_starts
        cdef int row
        for _ in range(num_iter):
            if self.layered:
                for row in range(beliefs.rows):
                    self.kernels.update_checks(beliefs, row, row + 1)
                    self.kernels.update_variables(
                        beliefs, &self.edge_columns[starts[row]], starts[row + 1] - starts[row]
                    )
            else:
                self.kernels.update_checks(beliefs, 0, beliefs.rows)
                self.kernels.update_variables(beliefs, &self.all_columns[0], beliefs.columns)
            if self.early_stop and self.kernels.is_codeword(beliefs):
                break

    cdef void write_output(self, float* out, bint wants_llrs) noexcept nogil:
        cdef const int32_t* outputs = &self.outputs[0]
        cdef const float* totals = self.beliefs.totals
        cdef float threshold = self.beliefs.threshold, limit = self.output_max
        cdef Py_ssize_t i
        if self.hard:
            for i in range(self.outputs.shape[0]):
                out[i] = totals[outputs[i]]
            for i in range(self.outputs.shape[0]):  # apart, so that it has no branch
                out[i] = 0 if out[i] > threshold else 1
        if wants_llrs or not self.hard:
            self.kernels.to_llrs(&self.beliefs)
        if not self.hard:
            for i in range(self.outputs.shape[0]):
                out[i] = -clipped(totals[outputs[i]], limit)

    cdef void write_state(self, float* state) noexcept nogil:
        cdef Py_ssize_t i
        cdef float total
        for i in range(self.state_places.shape[0]):
            state[i] = self.beliefs.messages[self.state_places[i, 0]]
            if not self.state_from_checks:
                total = self.beliefs.totals[self.state_places[i, 1]]
                state[i] = clipped(state[i] - total, self.output_max)
