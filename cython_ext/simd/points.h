// The PMF at one point of a block, from the single points of the cosets that the paths have chosen.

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

// Where one vector of paths finds one point of its blocks.
struct Place {
    int point;
    const int32_t* block_of;  // each lane's
    const int32_t* prefixes;  // each path's lower levels
    size_t group;
    int first_lane;     // of that group
    bool is_plain;      // whether lane i has block i
    bool lanes_differ;  // whether at least half of them have blocks of their own

    INLINE int block(int lane) const { return block_of[lane]; }
    INLINE vi blocks() const { return *vectors(block_of); }
};

// The log-likelihoods of W labels from `first`, on the scale of the table. D is a dimension whose
// axes are paired, or 0 for any.
template <int D>
struct ByDistance {
    static constexpr bool SCALED = true;

    static INLINE vf score(const Observation* observation, const Place& place, int block,
                           ptrdiff_t first) {
        const int d = D ? D : observation->symbols.dimension;
        const ptrdiff_t num_labels = ptrdiff_t(1) << observation->label_bits;
        const size_t at = place.group * d * W + place.first_lane + block;
        const float *y = observation->symbols.received + at,
                    *inverse_no = observation->symbols.inverse_no + at;
        const auto gap = [&](int axis) __attribute__((always_inline)) {
            return load(observation->symbols.coordinates + axis * num_labels + first) - y[axis * W];
        };
        vf sum = splat(PEAK);
        for (int axis = 0; axis < d; axis++) {
            vf square = gap(axis) * gap(axis);
            // The two axes of a complex symbol have one variance.
            if (D) axis++, square = fused(gap(axis), gap(axis), square);
            sum = fused(-square, splat(inverse_no[axis * W]), sum);
        }
        return sum;
    }
};

// The same from factors, on any scale.
struct ByFactors {
    static constexpr bool SCALED = false;

    static INLINE vf score(const Observation* observation, const Place& place, int block,
                           ptrdiff_t first) {
        return add_factors(observation, place.point, block, first);
    }
};

// The last level, whose cosets are single points.
template <int Q, class By>
INLINE void weigh_points(const Observation* observation, const Place& place, vf* pmf) {
    constexpr int PARTS = Q / W;
    const auto score = [&](int lane, int block, int part) __attribute__((always_inline)) {
        return By::score(observation, place, block, ptrdiff_t(place.prefixes[lane]) * Q + part * W);
    };
    vf rows[W][PARTS];
    if (place.lanes_differ) {
        _Pragma("GCC unroll 4") for (int lane = 0; lane < W; lane++)
            UNROLL for (int i = 0; i < PARTS; i++) rows[lane][i] =
                score(lane, place.block(lane), i);
        UNROLL for (int i = 0; i < PARTS; i++) {
            UNROLL for (int lane = 0; lane < W; lane++) pmf[i * W + lane] = rows[lane][i];
            transpose(pmf + i * W);
        }
        const vf top = By::SCALED ? vf{} : fold<Q>(pmf, larger);
        UNROLL for (int s = 0; s < Q; s++) pmf[s] = quick_exp2(pmf[s] - top);
        return;
    }
    // The paths of a list agree on most points. Weighing all the distinct ones before any is
    // spread over its lanes lets their exponentials overlap.
    mask owners[W];
    int count = 0;
    for_each_distinct(
        *vectors(place.prefixes) * W + place.blocks(),
        ALL_LANES, [&](int lane, mask same) __attribute__((always_inline)) {
            vf* row = rows[count];
            UNROLL for (int i = 0; i < PARTS; i++) row[i] = score(lane, place.block(lane), i);
            const vf top = By::SCALED ? vf{} : across(fold<PARTS>(row, larger), W, larger);
            UNROLL for (int i = 0; i < PARTS; i++) row[i] = quick_exp2(row[i] - top);
            owners[count++] = same;
        });
    const float* row = reinterpret_cast<const float*>(rows);
    UNROLL for (int s = 0; s < Q; s++) pmf[s] = splat(row[s]);
    for (int i = 1; i < count; i++)
        UNROLL for (int s = 0; s < Q; s++) pmf[s] =
            select(owners[i], splat(row[i * Q + s]), pmf[s]);
}

// The last level in four dimensions where one vector holds a coordinate of all cosets, so that each
// lane picks its own. `coordinates` is [axis][Q].
template <int Q>
INLINE void pick_points(const Observation* observation, const Place& place, const vf* coordinates,
                        vf* pmf) {
    const vi prefix = *vectors(place.prefixes), from = place.blocks() + place.first_lane;
    vf y[4], inverse_no[2];
    UNROLL for (int axis = 0; axis < 4; axis++) {
        y[axis] = permute(vectors(observation->symbols.received)[place.group * 4 + axis], from);
        inverse_no[axis / 2] =
            permute(vectors(observation->symbols.inverse_no)[place.group * 4 + (axis & 2)], from);
    }
    reload(coordinates);
    UNROLL for (int s = 0; s < Q; s++) {
        vf sum = splat(PEAK);
        UNROLL for (int axis = 0; axis < 4; axis += 2) {
            const vf real = permute(coordinates[axis * Q + s], prefix) - y[axis];
            const vf imaginary = permute(coordinates[(axis + 1) * Q + s], prefix) - y[axis + 1];
            sum = fused(-fused(imaginary, imaginary, real * real), inverse_no[axis / 2], sum);
        }
        pmf[s] = exp2(sum);
    }
}

// The last level but one, whose 16 cosets have 16 points each.
template <class By>
INLINE void sum_small_cosets(const Observation* observation, const Place& place, vf* pmf) {
    constexpr int Q = 16;
    UNROLL for (int s = 0; s < Q; s++) pmf[s] = vf{};
    for_each_distinct(
        *vectors(place.prefixes) * W + place.blocks(),
        ALL_LANES, [&](int lane, mask same) __attribute__((always_inline)) {
            vf sums[Q] = {};
            const ptrdiff_t first = ptrdiff_t(place.prefixes[lane]) * Q * Q;
            _Pragma("GCC unroll 4") for (int i = 0; i < Q * Q; i += W) sums[i / Q] +=
                quick_exp2(By::score(observation, place, place.block(lane), first + i));
            for (int s = 0; s < Q; s += W) {
                transpose(sums + s);
                const vf totals = fold<W>(sums + s, plus);
                UNROLL for (int i = 0; i < W; i++) pmf[s + i] =
                    select(same, splat(totals[i]), pmf[s + i]);
            }
        });
}

// The exhaustive sum over one coset of `count` labels. Leaves its Q weights in the scratch.
template <int Q, class Op>
INLINE void weigh_coset(const Observation* observation, int point, int block, int prefix, int count,
                        Op op) {
    const vf top = score_labels(observation, point, block, prefix * count, count);
    float* scratch = observation->scratch;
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

// Puts the exhaustive sums into the lanes of `todo`.
template <int Q>
__attribute__((noinline)) void weigh_cosets(const Observation* observation, Place place,
                                            int known_bits, unsigned todo, vf* out) {
    const int coset_size = 1 << (observation->label_bits - known_bits);
    vf pmf[Q];
    UNROLL for (int s = 0; s < Q; s++) pmf[s] = out[s];
    for_each_distinct(
        *vectors(place.prefixes) * W + place.blocks(),
        todo, [&](int lane, mask same) __attribute__((always_inline)) {
            const int block = place.block(lane), prefix = place.prefixes[lane];
            if (observation->maxlog)
                weigh_coset<Q>(observation, place.point, block, prefix, coset_size, larger);
            else
                weigh_coset<Q>(observation, place.point, block, prefix, coset_size, plus);
            UNROLL for (int s = 0; s < Q; s++) pmf[s] =
                select(same, splat(observation->scratch[s]), pmf[s]);
        });
    normalise<Q>(out, pmf);
}
