// The body of the primitives in beliefs.h, with internal linkage for the reason given in body.h.
#pragma once
#include "beliefs.h"

#if BOMBE_WIDTH > 4
#include <immintrin.h>
#endif

namespace {

#include "vector.h"

#define UNROLL_CHECK _Pragma("GCC unroll 19")

INLINE vf within(vf x, float limit) { return min(max(x, splat(-limit)), splat(limit)); }
INLINE int vectors_in_line(const Beliefs& code) { return (code.size + W - 1) / W; }
// Left to itself, the compiler keeps more addresses than it has registers.
INLINE float* opaque(float* p) {
    __asm__("" : "+r"(p));
    return p;
}
INLINE void wrap(const Beliefs& code, float* line) { store(line + code.size, load(line)); }

// A total of the layered sum-product must never saturate. It is a plain ratio while all are within
// PLAIN_RANGE, which leaves room for one more update. Then it becomes about its eighth root: the
// bits of a float, with three more of them for the exponent.
constexpr float PLAIN_RANGE = 0x1p76f;
constexpr int32_t ONE = 127 << 23, MOST = 70 << 20;
INLINE vf root_of(vf ratio, vi excess = vi{}) {
    return (vf)((vu)((vi)((vu)ratio - (ONE - 4)) >> 3) + (vu)excess + ONE);
}

struct Range {
    vf least = splat(1.0f), most = least;

    INLINE vf include(vf ratio) {
        return least = min(least, ratio), most = max(most, ratio), ratio;
    }
    // Only the first `count` lanes are in use.
    INLINE bool is_exceeded(int count) const {
        const unsigned outside = lanes_of(greater(splat(1 / PLAIN_RANGE), least)) |
                                 lanes_of(greater(most, splat(PLAIN_RANGE)));
        return outside & (count < W ? (1u << count) - 1 : ALL_LANES);
    }
};

// x (1 + m). Without a fused operation, x + x m would cancel where m is near -1.
INLINE vf grown(vf x, vf m) { return W > 4 ? fused(x, m, x) : x * (1.0f + m); }

// A vector of checks first reads each edge's total and old message. It then gives the new messages,
// in the opposite order, and in the layered schedule also the new totals.
template <Totals T, bool Clipped = false>
struct SumProduct {
    struct Edge {
        vf operand, before, zero, one;
        vi excess;  // of the exponent, beyond what a float can multiply with two messages
    };
    const Beliefs& code;
    vf running = splat(BOMBE_SUREST);
    Range range = {};

    INLINE Edge read(vf total, vf message) {
        vi excess = {};
        if (T == ROOTS) {
            const vi root = (vi)((vu)total - ONE);
            excess = (root - min(max(root, splat(-MOST)), splat(MOST))) & -(1 << 20);
            total = (vf)(((vu)(root - excess) << 3) + ONE);
        }
        const vf zero = T != SUMMED ? grown(total, -message) : total * (1.0f - message);
        const vf one = 1.0f + message, before = running;
        const vf t = (zero - one) / (zero + one), operand = Clipped ? within(t, code.limit) : t;
        running *= operand;
        return {operand, before, zero, one, excess};
    }
    INLINE void turn() { running = splat(1.0f); }
    INLINE vf message(const Edge& edge) {
        const vf others = edge.before * running;
        running *= edge.operand;
        return others;
    }
    INLINE vf total(const Edge& edge, vf message) {
        const vf ratio = grown(edge.zero, message) / grown(edge.one, -message);
        return T == ROOTS ? root_of(ratio, edge.excess) : range.include(ratio);
    }
    INLINE bool needs_roots(int count) const { return T == PLAIN && range.is_exceeded(count); }
};

struct MinSum {
    typedef vf Edge;  // the message to the check
    const Beliefs& code;
    vf least = splat(code.limit), second = least;
    vi parity = {}, usual = {}, change = {};

    INLINE Edge read(vf total, vf message) {
        const vf edge = total - message, size = (vf)((vi)edge & INT32_MAX);
        parity ^= (vi)edge;
        second = min(second, max(least, size));
        least = min(least, size);
        return edge;
    }
    INLINE vi corrected(vf size) const { return (vi)(max(size - code.offset, vf{}) * code.scale); }
    INLINE void turn() {
        usual = corrected(least) | (parity & INT32_MIN);
        change = corrected(second) | (parity & INT32_MIN);
    }
    INLINE vf message(Edge edge) const {
        // Doubling drops the sign. Had it `size` again, the compiler would keep that in memory.
        const mask is_least = equal((vi)((vu)edge + (vu)edge), (vi)((vu)least + (vu)least));
        return (vf)(select(is_least, change, usual) ^ ((vi)edge & INT32_MIN));
    }
    INLINE vf total(Edge edge, vf message) const { return edge + message; }
    INLINE bool needs_roots(int) const { return false; }
};

// A degree that is known at compile time, D, keeps the edges in registers; 0 is any degree.
template <int D, class Checks, bool Layered>
int update_row(const Beliefs* beliefs, int row) {
    const Beliefs code = *beliefs;
    const int first = code.row_starts[row], degree = D ? D : code.row_starts[row + 1] - first;
    const ptrdiff_t stride = code.stride, before = first * vectors_in_line(code);
    const int32_t* reads = (Layered ? code.layer_reads : code.check_reads) + before;
    const int32_t* const writes = code.layer_writes + first;
    float* const lines = code.messages + first * stride;
    float* next = Layered ? code.layer_messages + before * W : lines;
    bool needs_roots = false;
    for (int at = 0; at < code.size; at += W, reads += degree, next += Layered ? degree * W : W) {
        Checks checks{code};
        typename Checks::Edge edges[D ? D : int{BOMBE_MAX_CHECK_DEGREE}];
        float *message = next, *const totals = opaque(code.totals + at);
        UNROLL_CHECK for (int i = 0; i < degree; i++) {
            if (i) message = Layered ? message + W : opaque(message + stride);
            edges[i] = checks.read(load(code.totals + reads[i]), load(message));
        }
        checks.turn();
        UNROLL_CHECK for (int i = degree - 1; i >= 0; i--) {
            const vf value = checks.message(edges[i]);
            store(message, value);
            if (Layered) store(totals + writes[i], checks.total(edges[i], value));
            if (i) message = Layered ? message - W : opaque(message - stride);
        }
        needs_roots |= checks.needs_roots(code.size - at);
    }
    UNROLL_CHECK for (int i = 0; i < degree; i++)
        wrap(code, Layered ? code.totals + writes[i] : lines + i * stride);
    return needs_roots;
}

template <int D>
int checks_hold(const Beliefs* code, int row, int count) {
    const int first = code->row_starts[row], degree = D ? D : code->row_starts[row + 1] - first;
    const int32_t* reads = code->check_reads + first * vectors_in_line(*code);
    vi failed = {};  // in the sign bit
    for (int at = 0; at < count; at += W, reads += degree) {
        vi parity = splat(-(degree & 1));
        UNROLL_CHECK for (int i = 0; i < degree; i++) parity ^=
            (vi)(code->threshold - load(code->totals + reads[i]));
        failed |= parity & (LANE - (count - at));
        if (at & 4 * W && any(greater(vi{}, failed))) break;  // seldom, since it is hard to predict
    }
    return !any(greater(vi{}, failed));
}

// The rows of the 5G base graphs have the degrees 19, and 10 to 3.
template <class Checks, bool Layered, int D = 19>
RowKernels for_degree(int degree) {
    if constexpr (D > 0) {
        if (degree != D)
            return for_degree<Checks, Layered, (D > 10 ? 10 : D > 3 ? D - 1 : 0)>(degree);
    }
    return {update_row<D, Checks, Layered>, checks_hold<D>};
}

template <Totals T>
RowKernels for_rule(const Beliefs& code, int degree) {
    constexpr bool LAYERED = T != SUMMED;
    if (code.min_sum) return for_degree<MinSum, LAYERED>(degree);
    if (code.limit < 1) return for_degree<SumProduct<T, true>, LAYERED, 0>(degree);
    return for_degree<SumProduct<T>, LAYERED>(degree);
}

RowKernels for_row(const Beliefs* code, int row, Totals totals) {
    const int degree = code->row_starts[row + 1] - code->row_starts[row];
    return totals == SUMMED  ? for_rule<SUMMED>(*code, degree)
           : totals == PLAIN ? for_rule<PLAIN>(*code, degree)
                             : for_rule<ROOTS>(*code, degree);
}

// Calls visit(edge, at, place) for each vector of a row's messages; `place` is as in layer_reads.
template <class Visit>
INLINE void visit_row(const Beliefs& code, int row, Visit visit) {
    const int first = code.row_starts[row], end = code.row_starts[row + 1];
    for (int at = 0, place = first * vectors_in_line(code); at < code.size; at += W)
        for (int edge = first; edge < end; edge++) visit(edge, at, place++);
}

void add_messages(const Beliefs* beliefs, int row) {
    const Beliefs code = *beliefs;
    visit_row(code, row, [&](int edge, int at, int place) {
        const vf old = load(code.totals + code.layer_reads[place]);
        const vf message = load(code.messages + edge * code.stride + at);
        SumProduct<ROOTS> checks{code};
        store(code.layer_messages + place * W, message);
        store(code.totals + code.layer_writes[edge] + at,
              code.min_sum ? old + message : checks.total(checks.read(old, vf{}), message));
    });
    for (int edge = code.row_starts[row]; edge < code.row_starts[row + 1]; edge++)
        wrap(code, code.totals + code.layer_writes[edge]);
}

// The ratio of five messages lies within 2^120 and its inverse, which float32 holds.
constexpr int GROUP = 5;

INLINE vf ratio_of(const float* messages, const int32_t* reads, int count) {
    const vf first = load(messages + reads[0]);
    vf zero = 1.0f + first, one = 1.0f - first;
    UNROLL for (int i = 1; i < GROUP; i++) {
        if (i == count) break;
        const vf message = load(messages + reads[i]);
        zero *= 1.0f + message;
        one *= 1.0f - message;
    }
    return zero / one;
}

// Moves the exponent of x into `exponent`.
INLINE vf mantissa(vf x, vi& exponent) {
    exponent += ((vi)x >> 23) - 127;
    return (vf)(((vi)x & 0x7FFFFF) | 127 << 23);
}

// Only the whole product saturates, so sure messages that contradict each other still cancel.
INLINE vf product(vf total, const float* messages, const int32_t* reads, int count) {
    if (count <= GROUP) return min(total * ratio_of(messages, reads, count), splat(0x1p100f));
    vi exponent = {};
    total = mantissa(total, exponent);
    for (int i = 0; i < count; i += GROUP)
        total = mantissa(total * ratio_of(messages, reads + i, count - i), exponent);
    return (vf)((vi)total + min(max(exponent, splat(-100)), splat(100)) * (1 << 23));
}

INLINE vf sum(vf channel, const float* messages, const int32_t* reads, int count) {
    vf total = {};
    for (int i = 0; i < count; i++) total += load(messages + reads[i]);
    return total + channel;
}

template <vf (*Combine)(vf, const float*, const int32_t*, int)>
INLINE void update_column(const Beliefs& code, int column) {
    const int first = code.column_starts[column], degree = code.column_starts[column + 1] - first;
    const int32_t* reads = code.variable_reads + first * vectors_in_line(code);
    const int line = column * code.stride;
    for (int at = line; at < line + code.size; at += W, reads += degree)
        store(code.totals + at, Combine(load(code.channel + at), code.messages, reads, degree));
    wrap(code, code.totals + line);
}

void update_variables(const Beliefs* beliefs) {
    const Beliefs code = *beliefs;
    for (int column = 0; column < code.columns; column++) {
        if (code.min_sum) {
            update_column<sum>(code, column);
        } else {
            update_column<product>(code, column);
        }
    }
}

INLINE vf channel_llr(const Beliefs& code, int at) {
    return within(-load(code.llrs + at), code.llr_max);
}
INLINE vf ratio(vf llr) { return exp2(within(llr * LOG2_E, 125)); }

void start(const Beliefs* beliefs, int layered) {
    const Beliefs code = *beliefs;
    for (int line = 0; line < code.columns * code.stride; line += code.stride) {
        for (int at = line; at < line + code.size; at += W) {
            const vf llr = channel_llr(code, at), value = code.min_sum ? llr : ratio(llr);
            if (!layered) store(code.channel + at, value);
            store(code.totals + at, value);
        }
    }
    for (int line = 0; line < code.columns * code.stride; line += code.stride)
        wrap(code, code.totals + line);
}

void take_roots(float* totals, int count) {
    for (int at = 0; at < count; at += W) store(totals + at, root_of(load(totals + at)));
}

template <class Op>
INLINE void convert_messages(const Beliefs& code, Op op) {
    for (int edge = 0; edge < code.row_starts[code.rows]; edge++) {
        float* const line = code.messages + edge * code.stride;
        if (!code.min_sum)
            for (int at = 0; at < code.size; at += W) store(line + at, op(load(line + at)));
        wrap(code, line);
    }
}

void from_llrs(const Beliefs* code, float limit) {
    convert_messages(*code,
                     [=](vf x) { return within((ratio(x) - 1.0f) / (ratio(x) + 1.0f), limit); });
}

// The totals are summed anew, since a ratio saturates at an LLR of 69.
void to_llrs(const Beliefs* beliefs, int layered) {
    const Beliefs code = *beliefs;
    for (int row = 0; layered && row < code.rows; row++) {
        visit_row(code, row, [&](int edge, int at, int place) {
            store(code.messages + edge * code.stride + at, load(code.layer_messages + place * W));
        });
    }
    convert_messages(code, [](vf t) { return log2((1.0f + t) / (1.0f - t)) * LN_2; });
    for (int at = 0; at < code.columns * code.stride; at += W)
        store(code.channel + at, channel_llr(code, at));
    for (int column = 0; column < code.columns; column++) update_column<sum>(code, column);
}

INLINE bool are_in_a_row(const int32_t* places) {
    const vi all = (vi)load(reinterpret_cast<const float*>(places));
    return lanes_of(equal(all - LANE, splat(*places))) == ALL_LANES;
}

void scatter(const float* values, const int32_t* places, int count, float* out) {
    int at = 0;
    for (; at + W <= count; at += W) {
        if (are_in_a_row(places + at)) {
            store(out + places[at], load(values + at));
        } else {
            UNROLL for (int i = at; i < at + W; i++) out[places[i]] = values[i];
        }
    }
    for (; at < count; at++) out[places[at]] = values[at];
}

void decide(const Beliefs* code, const int32_t* places, int count, float* bits) {
    const vf threshold = splat(code->threshold);
    const float* const totals = code->totals;
    int at = 0;
    for (; at + W <= count; at += W) {
        const vf total =
            are_in_a_row(places + at) ? load(totals + places[at]) : gather(totals, places + at);
        store(bits + at, select(greater(total, threshold), vf{}, splat(1.0f)));
    }
    for (; at < count; at++) bits[at] = !(totals[places[at]] > threshold[0]);
}

constexpr BeliefKernels BELIEF_KERNELS = {scatter, start,        take_roots,
                                          for_row, add_messages, update_variables,
                                          decide,  from_llrs,    to_llrs};

}  // namespace
