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
INLINE void wrap(const Beliefs& code, float* line) { store(line + code.size, load(line)); }

// A rule turns a total and the old message into an operand. Each edge then gets the join of the
// other edges' operands.
template <bool Clipped>
struct SumProduct {
    const Beliefs& code;
    INLINE vf operand(vf total, vf message, vi&) const {
        const vf zero = total * (1.0f - message), one = 1.0f + message;
        const vf t = (zero - one) / (zero + one);
        return Clipped ? within(t, code.limit) : t;
    }
    INLINE vf neutral() const { return splat(BOMBE_SUREST); }
    INLINE vf join(vf a, vf b) const { return a * b; }
    INLINE vf message(vf others, vi, vi) const { return others; }
};

struct MinSum {
    const Beliefs& code;
    INLINE vf operand(vf total, vf message, vi& sign) const {
        sign = (vi)(total - message) & INT32_MIN;
        return (vf)((vi)(total - message) ^ sign);
    }
    INLINE vf neutral() const { return splat(code.limit); }
    INLINE vf join(vf a, vf b) const { return min(a, b); }
    INLINE vf message(vf others, vi sign, vi parity) const {
        return (vf)((vi)(max(others - code.offset, vf{}) * code.scale) | (sign ^ parity));
    }
};

// A degree that is known at compile time, D, keeps the operands in registers; 0 is any degree.
template <int D, class Rule>
void update_row(const Beliefs* beliefs, int row) {
    const Beliefs code = *beliefs;
    const Rule rule{code};
    const int first = code.row_starts[row], degree = D ? D : code.row_starts[row + 1] - first;
    constexpr int most = D ? D : int{BOMBE_MAX_CHECK_DEGREE};
    const ptrdiff_t stride = code.stride;
    const int32_t* reads = code.check_reads + first * vectors_in_line(code);
    float* const lines = code.messages + first * stride;
    for (float* at = lines; at < lines + code.size; at += W, reads += degree) {
        vf operands[most], before[most], running = rule.neutral();
        vi signs[most], parity = {};
        UNROLL_CHECK for (int i = 0; i < degree; i++) {
            signs[i] = vi{};
            const vf total = load(code.totals + reads[i]);
            operands[i] = rule.operand(total, load(at + i * stride), signs[i]);
            parity ^= signs[i];
            before[i] = running;
            running = rule.join(running, operands[i]);
        }
        const int last = degree - 1;
        store(at + last * stride, rule.message(before[last], signs[last], parity));
        running = operands[last];
        UNROLL_CHECK for (int i = last - 1; i >= 0; i--) {
            store(at + i * stride, rule.message(rule.join(before[i], running), signs[i], parity));
            running = rule.join(running, operands[i]);
        }
    }
    for (int i = 0; i < degree; i++) wrap(code, lines + i * stride);
}

template <class Rule, int D = 19>  // the degrees of the 5G base graphs are 19, and 10 to 3
RowUpdate for_degree(int degree) {
    if constexpr (D < 3) return update_row<0, Rule>;
    else return degree == D ? update_row<D, Rule> : for_degree<Rule, (D > 10 ? 10 : D - 1)>(degree);
}

RowUpdate row_update(const Beliefs* code, int row) {
    const int degree = code->row_starts[row + 1] - code->row_starts[row];
    if (code->min_sum) return for_degree<MinSum>(degree);
    return code->limit < 1 ? update_row<0, SumProduct<true>> : for_degree<SumProduct<false>>(degree);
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
INLINE void update_column(const Beliefs& code, const float* channel, int column) {
    const int first = code.column_starts[column], degree = code.column_starts[column + 1] - first;
    const int32_t* reads = code.variable_reads + first * vectors_in_line(code);
    const int line = column * code.stride;
    for (int at = line; at < line + code.size; at += W, reads += degree)
        store(code.totals + at, Combine(load(channel + at), code.messages, reads, degree));
    wrap(code, code.totals + line);
}

void update_variables(const Beliefs* beliefs, const int32_t* columns, int count) {
    const Beliefs code = *beliefs;
    for (int i = 0; i < count; i++) {
        if (code.min_sum) {
            update_column<sum>(code, code.channel, columns[i]);
        } else {
            update_column<product>(code, code.channel, columns[i]);
        }
    }
}

int checks_hold(const Beliefs* code, int row, int count) {
    const int first = code->row_starts[row], degree = code->row_starts[row + 1] - first;
    const int32_t* reads = code->check_reads + first * vectors_in_line(*code);
    for (int at = 0; at < count; at += W, reads += degree) {
        vi ones = {};  // in the sign bit
        for (int i = 0; i < degree; i++)
            ones ^= ~(vi)(code->threshold - load(code->totals + reads[i]));
        if (any(greater(vi{}, ones & (LANE - (count - at))))) return false;
    }
    return true;
}

INLINE vf ratio(vf llr) { return exp2(within(llr * LOG2_E, 125)); }

void start(const Beliefs* beliefs) {
    const Beliefs code = *beliefs;
    for (int line = 0; line < code.columns * code.stride; line += code.stride) {
        for (int at = line; at < line + code.size; at += W) {
            const vf llr = load(code.llrs + at), value = code.min_sum ? llr : ratio(llr);
            store(code.channel + at, value);
            store(code.totals + at, value);
        }
        wrap(code, code.totals + line);
    }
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
    convert_messages(*code, [=](vf x) {
        return within((ratio(x) - 1.0f) / (ratio(x) + 1.0f), limit);
    });
}

// The totals are summed anew, since a ratio saturates at an LLR of 69.
void to_llrs(const Beliefs* beliefs) {
    const Beliefs code = *beliefs;
    convert_messages(code, [](vf t) { return log2((1.0f + t) / (1.0f - t)) * LN_2; });
    for (int column = 0; column < code.columns; column++)
        update_column<sum>(code, code.llrs, column);
}

constexpr BeliefKernels BELIEF_KERNELS = {start,       row_update, update_variables,
                                          checks_hold, from_llrs,  to_llrs};

}  // namespace
