// From the channel's output to each level's PMFs. Logarithms are to base 2 here.

constexpr float IMPOSSIBLE = -1e30f;
// A table's entries are scaled to at most 2^PEAK per point. Where a PMF's entries sum to less
// than FAINT, underflow has eaten into them, and they are computed again point by point.
constexpr float PEAK = 96, FAINT = 0x1p-10f;

INLINE int num_groups(const Observation* seen) { return (seen->points * seen->blocks + W - 1) / W; }

template <bool MAXLOG>
INLINE void run_trellis(const Trellis* trellis, const vf* nodes, vf* out) {
    const int32_t* term = trellis->terms;
    for (int run = 0; run < trellis->num_runs; run++) {
        const int num_terms = trellis->runs[2 * run + 1];
        for (int count = trellis->runs[2 * run]; count--;) {
            vf sum = nodes[term[0]] * nodes[term[1]];
            term += 2;
            for (int i = 1; i < num_terms; i++, term += 2) {
                const vf a = nodes[term[0]], b = nodes[term[1]];
                sum = MAXLOG ? max(sum, a * b) : fused(a, b, sum);
            }
            *out++ = sum;
        }
    }
}

void tabulate(const Observation* seen, const Trellis* trellis) {
    const int d = seen->dimension;
    const vf peak = splat(PEAK / d);
    vf* nodes = vectors(seen->scratch);
    nodes[0] = splat(1.0f);
    for (ptrdiff_t group = 0; group < num_groups(seen); group++) {
        vf* factors = nodes + 1;
        const float* values = trellis->values;
        for (int axis = 0; axis < d; axis++) {
            const int count = trellis->num_values[axis];
            const vf y = vectors(seen->received)[group * d + axis];
            const vf sharpness = vectors(seen->sharpness)[group * d + axis];
            vf nearest = splat(-IMPOSSIBLE);
            for (int i = 0; i < count; i++) {
                factors[i] = (y - values[i]) * (y - values[i]);
                nearest = min(nearest, factors[i]);
            }
            for (int i = 0; i < count; i++)
                factors[i] = exp2(fused(nearest - factors[i], sharpness, peak));
            factors += count, values += count;
        }
        if (seen->maxlog) run_trellis<true>(trellis, nodes, factors);
        else run_trellis<false>(trellis, nodes, factors);
        vf* table = vectors(seen->table) + group * seen->table_size;
        for (int i = 0; i < seen->table_size; i++) table[i] = nodes[trellis->outputs[i]];
    }
}

void tabulate_llrs(const Observation* seen) {
    for (int group = 0; group < num_groups(seen); group++) {
        const vf llr = vectors(seen->received)[group];
        const vf unlikely = exp2(min(llr, -llr) * LOG2_E), likely = splat(1.0f);
        const mask one = greater(llr, vf{});
        vectors(seen->table)[2 * group] = select(one, unlikely, likely);
        vectors(seen->table)[2 * group + 1] = select(one, likely, unlikely);
    }
}

// Puts the log-likelihoods of `count` labels from `first` into the scratch, and returns the
// largest in every lane.
INLINE vf score_labels(const Observation* seen, int point, int block, int first, int count) {
    const ptrdiff_t num_labels = ptrdiff_t(1) << seen->label_bits;
    const int d = seen->dimension;
    const size_t sample = size_t(point) * seen->blocks + block;
    const size_t at = sample / W * d * W + sample % W;
    vf top = splat(IMPOSSIBLE);
    for (int i = 0; i < count; i += W) {
        vf score = {};
        if (seen->coordinates) {
            for (int axis = 0; axis < d; axis++) {
                const vf gap = load(seen->coordinates + axis * num_labels + first + i) -
                               seen->received[at + axis * W];
                score = fused(gap * gap, splat(-seen->sharpness[at + axis * W]), score);
            }
        } else {
            const float* logits = seen->logits[block] + point * num_labels + first + i;
            score = (count < W ? load(logits, count) : load(logits)) * LOG2_E;
            score = min(max(score, splat(IMPOSSIBLE)), splat(-IMPOSSIBLE));
        }
        if (count < W) score = select(greater(splat(count), LANE), score, splat(IMPOSSIBLE));
        store(seen->scratch + i, score);
        top = max(top, score);
    }
    return across(top, W, larger);
}

// The exhaustive sum over one coset of `count` labels. Leaves its Q weights in the scratch.
template <int Q, class Op>
INLINE void weigh_coset(const Observation* seen, int point, int block, int prefix, int count,
                        Op op) {
    const vf top = score_labels(seen, point, block, prefix * count, count);
    float* scratch = seen->scratch;
    vf* scores = vectors(scratch);
    const int each = unsigned(count) / Q;
    if (each >= W) {
        for (int s = 0; s < Q; s++) {
            vf sum = {};
            for (int i = 0; i < each; i += W) sum = op(sum, exp2(*scores++ - top));
            scratch[s] = across(sum, W, op)[0];
        }
    } else {
        for (int i = 0; i * W < count; i++) scores[i] = across(exp2(scores[i] - top), each, op);
        if (each > 1)
            for (int s = 1; s < Q; s++) scratch[s] = scratch[s * each];
    }
}

// Calls body(lane, the lanes with the same key) once for each key among the lanes of `todo`.
template <class Body>
INLINE void for_each_distinct(vi keys, unsigned todo, Body body) {
    while (todo) {
        const int lane = __builtin_ctz(todo);
        const mask same = equal(keys, permute(keys, splat(lane)));
        todo &= ~lanes_of(same);
        body(lane, same);
    }
}

template <int Q>
void condition(const Paths* paths, const Observation* seen, int level, const int32_t* labels,
               float* pmfs) {
    constexpr int BITS = __builtin_ctz(Q);
    const int known_bits = level * BITS, coset_size = 1 << (seen->label_bits - known_bits);
    const bool tabulated = known_bits < seen->table_bits;
    const int level_start = ((1 << known_bits) - 1) / (Q - 1) * Q;
    const int span_bits = paths->vectors > 1 ? 30 : __builtin_ctz(paths->span);
    const vi block = LANE >> span_bits;
    vf* out = vectors(pmfs);
    for (int v = 0; v < paths->vectors; v++) {
        const int32_t* prefixes = labels + ptrdiff_t(v) * paths->length * W;
        for (int point = 0; point < seen->points; point++, out += Q, prefixes += W) {
            const vi prefix = *vectors(prefixes);
            vf pmf[Q];
            UNROLL for (int s = 0; s < Q; s++) pmf[s] = vf{};
            unsigned missing = ALL_LANES;
            if (tabulated) {
                const size_t sample = size_t(point) * seen->blocks;
                const vf* table = vectors(seen->table) + sample / W * seen->table_size + level_start;
                const vi from = block + int(sample % W);
                const auto take = [&](int row, mask lanes) __attribute__((always_inline)) {
                    UNROLL for (int s = 0; s < Q; s++)
                        pmf[s] = select(lanes, permute(table[row * Q + s], from), pmf[s]);
                };
                if (known_bits <= 2) {
                    for (int row = 0; row < 1 << known_bits; row++)
                        take(row, equal(prefix, splat(row)));
                } else {
                    for_each_distinct(prefix, ALL_LANES,
                                      [&](int lane, mask same) { take(prefixes[lane], same); });
                }
                missing = lanes_of(greater(splat(FAINT), fold<Q>(pmf, plus)));
            }
            for_each_distinct(prefix * W + block, missing,
                              [&](int lane, mask same) __attribute__((always_inline)) {
                const int owner = lane >> span_bits, row = prefixes[lane];
                if (seen->maxlog) weigh_coset<Q>(seen, point, owner, row, coset_size, larger);
                else weigh_coset<Q>(seen, point, owner, row, coset_size, plus);
                UNROLL for (int s = 0; s < Q; s++)
                    pmf[s] = select(same, splat(seen->scratch[s]), pmf[s]);
            });
            normalise<Q>(out, pmf);
        }
        for (int point = seen->points; point < paths->length; point++)
            for (int s = 0; s < Q; s++) *out++ = splat(s ? FLOOR : TOTAL);
    }
    // The level below has weighed each path by its coset's largest entry; this puts the sum in
    // its place, so that the last level's weights are true likelihoods.
    if (seen->maxlog && level)
        weigh<Q>(paths, pmfs, paths->length,
                 [](const vf* pmf) { return TOTAL / fold<Q>(pmf, larger); });
}

void log_probabilities(const Observation* seen, float* out) {
    const int count = 1 << seen->label_bits;
    const vf top = score_labels(seen, 0, 0, 0, count);
    const vf* scores = vectors(seen->scratch);
    vf sum = {};
    for (int i = 0; i * W < count; i++) sum += exp2(scores[i] - top);
    const vf total = log2(across(sum, W, plus));
    if (count < W) return store(out, (*scores - top - total) * LN_2, count);
    for (int i = 0; i < count; i += W) store(out + i, (*scores++ - top - total) * LN_2);
}

void pam_llrs(const float* amplitudes, int bits, const float* received, const float* sharpness,
              ptrdiff_t count, float* llrs) {
    for (ptrdiff_t at = 0; at < count; at += W) {
        const vf y = load(received + at), scale = load(sharpness + at);
        vf nearest = splat(-IMPOSSIBLE), sums[16][2];
        for (int bit = 0; bit < bits; bit++) sums[bit][0] = sums[bit][1] = splat(0x1p-120f);
        for (int label = 0; label < 1 << bits; label++)
            nearest = min(nearest, (y - amplitudes[label]) * (y - amplitudes[label]));
        for (int label = 0; label < 1 << bits; label++) {
            const vf gap = y - amplitudes[label], weight = exp2((nearest - gap * gap) * scale);
            for (int bit = 0; bit < bits; bit++) sums[bit][label >> (bits - 1 - bit) & 1] += weight;
        }
        for (int bit = 0; bit < bits; bit++)
            store(llrs + bit * count + at, log2(sums[bit][1] / sums[bit][0]) * LN_2);
    }
}
