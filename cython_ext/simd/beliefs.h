// The vector primitives of belief propagation on a quasi-cyclic code, one block at a time.
//
// Each row, column and edge of the base graph stands for `size` checks, variables or messages, and
// a vector holds W neighbours among them. They lie in a line of `stride` floats, whose first W
// are repeated from `size` on, so that one load reads them at any cyclic shift.
//
// An LLR is log P(0)/P(1) here. Min-sum keeps LLRs. Sum-product keeps a variable's ratio exp(LLR)
// and a check's message tanh(LLR / 2), so that an edge costs one division and no logarithm.
//
// The layered schedule updates the totals in place. A row reads a column at its shift and writes
// it, in the order of its own checks, to another line, where the next row finds it. So no store
// has to wrap around. A column's last row has the shift 0, and writes to the column's own line.
#pragma once
#include <stddef.h>
#include <stdint.h>

enum { BOMBE_MAX_CHECK_DEGREE = 19, BOMBE_MAX_ROWS = 46 };

struct Beliefs {
    int size, stride, rows, columns;
    const int32_t* row_starts;      // [rows + 1], in edges, which are numbered row by row
    const int32_t* column_starts;   // [columns + 1], in edges
    const int32_t* check_reads;     // [row][vector][edge]: where in `totals`
    const int32_t* variable_reads;  // [column][vector][edge]: where in `messages`
    const int32_t* layer_reads;     // as check_reads, for the layered schedule
    const int32_t* layer_writes;    // [edge]: where its line starts in `totals`
    int min_sum;
    float offset;           // min-sum takes it off each magnitude
    float scale;            // and multiplies the rest by this
    float limit;            // of a message to a check, as an LLR for min-sum, else as tanh(LLR / 2)
    float threshold;        // a bit is 0 if its total is above this
    float llr_max;          // of the channel
    float* llrs;            // [column][stride], as they came: log P(1)/P(0), and not clipped
    float* channel;         // the same in the rule's form
    float* totals;          // [line][stride]: the channel and all messages together
    float* messages;        // [edge][stride], from checks to variables, in the order of the checks
    float* layer_messages;  // [row][vector][edge][W]: the same while the layers are updated
};

// The flooding schedule sums the totals anew. The layered one updates them in place, and its
// sum-product moves on to ROOTS once a total is nearly too large or too small for a float.
enum Totals { SUMMED, PLAIN, ROOTS };
constexpr float BOMBE_PLAIN_LLR = 52;  // they may start as PLAIN up to this

struct RowKernels {
    // Returns whether the totals must now become ROOTS.
    int (*update)(const Beliefs*, int row);
    // Whether the totals' hard decisions meet the row's first `count` checks.
    int (*checks_hold)(const Beliefs*, int row, int count);
};

struct BeliefKernels {
    // out[places[i]] = values[i], unrolled further than Cython's loops are.
    void (*scatter)(const float* values, const int32_t* places, int count, float* out);
    // The channel and the totals, from the LLRs alone.
    void (*start)(const Beliefs*, int layered);
    void (*take_roots)(float* totals, int count);
    // Those for a row's degree and the rule.
    RowKernels (*for_row)(const Beliefs*, int row, Totals);
    // A layer that takes its row's `messages` as they are, and adds them to the totals, as ROOTS.
    void (*add_messages)(const Beliefs*, int row);
    // The totals of the flooding schedule.
    void (*update_variables)(const Beliefs*);
    // The hard decisions on the totals at these places.
    void (*decide)(const Beliefs*, const int32_t* places, int count, float* bits);
    // Turns messages that are LLRs into the rule's form, which for sum-product is within `limit`.
    void (*from_llrs)(const Beliefs*, float limit);
    // Turns the messages and the totals into LLRs.
    void (*to_llrs)(const Beliefs*, int layered);
};

// A check is never surer than this, an LLR of 16.6, which is also Sionna's limit in float32.
constexpr float BOMBE_SUREST = 1 - 0x1p-23f;

extern const BeliefKernels bombe_beliefs_avx512, bombe_beliefs_avx2, bombe_beliefs_generic;

static inline const BeliefKernels* bombe_belief_kernels([[maybe_unused]] int width) {
#if defined(__x86_64__)
    if (width > 4) return width == 16 ? &bombe_beliefs_avx512 : &bombe_beliefs_avx2;
#endif
    return &bombe_beliefs_generic;
}
