// A level's PMFs, given each path's lower levels.

template <int Q>
INLINE void read_table(const Observation* observation, const Place& place, int known_bits,
                       vf* pmf) {
    const int level_start = ((1 << known_bits) - 1) / (Q - 1) * Q;
    const vf* table =
        vectors(observation->table.weights) + place.group * observation->table.size + level_start;
    const vi prefix = *vectors(place.prefixes), from = place.blocks() + place.first_lane;
    const auto take = [&](ptrdiff_t row, mask lanes) __attribute__((always_inline)) {
        UNROLL for (int s = 0; s < Q; s++) pmf[s] =
            select(lanes, permute(table[row * Q + s], from), pmf[s]);
    };
    if (!known_bits && place.is_plain) {
        UNROLL for (int s = 0; s < Q; s++) pmf[s] = table[s];
        return;
    }
    if (Q == 16 && W == 8 && place.is_plain) {  // no branch and no permutation
        UNROLL for (int lane = 0; lane < W; lane++) {
            const vf* row = table + ptrdiff_t(place.prefixes[lane]) * Q;
            UNROLL for (int s = 0; s < Q; s++) pmf[s] =
                lane ? (LANE == lane ? row[s] : pmf[s]) : row[s];
        }
        return;
    }
    UNROLL for (int s = 0; s < Q; s++) pmf[s] = permute(table[s], from);
    if (known_bits <= 2) {
        for (int row = 1; row < 1 << known_bits; row++) take(row, equal(prefix, splat(row)));
    } else {
        for_each_distinct(prefix, ALL_LANES,
                          [&](int lane, mask same) { take(place.prefixes[lane], same); });
    }
}

INLINE void read_llrs(const Observation* observation, const Place& place, vf* pmf) {
    const vf llr =
        permute(vectors(observation->llrs)[place.group], place.blocks() + place.first_lane);
    const vf unlikely = exp2(min(llr, -llr) * LOG2_E), likely = splat(1.0f);
    const mask one = greater(llr, vf{});
    pmf[0] = select(one, unlikely, likely), pmf[1] = select(one, likely, unlikely);
}

// Writes the PMFs of `count` shortened positions, whose symbols are 0, and returns their end.
template <int Q>
INLINE vf* shorten(vf* out, int count) {
    for (int point = 0; point < count; point++)
        for (int s = 0; s < Q; s++) *out++ = splat(s ? FLOOR : TOTAL);
    return out;
}

// Fills in the PMFs by quick(observation, place, pmf). With SUMS, the lanes where that is too
// faint get the exhaustive sum.
template <int Q, bool SUMS = true, class Quick>
INLINE void fill_level(const Paths* paths, const Observation* original, int known_bits,
                       const int32_t* labels, float* pmfs, Quick quick) {
    const Observation observation = *original;  // a copy, which no store can alias
    const int32_t* blocks = paths->blocks;
    const bool is_plain = lanes_of(equal(*vectors(blocks), LANE)) == ALL_LANES;
    int distinct = 0;
    for_each_distinct(*vectors(blocks), ALL_LANES, [&](int, mask) { distinct++; });
    const bool lanes_differ = 2 * distinct >= W;
    vf* out = vectors(pmfs);
    for (int v = 0; v < paths->vectors; v++) {
        const int32_t* prefixes = labels + ptrdiff_t(v) * paths->length * W;
        for (int i = 0; i < paths->punctured * Q; i++) *out++ = splat(TOTAL / Q);
        for (int point = 0; point < observation.points; point++, out += Q, prefixes += W) {
            const size_t sample = size_t(point) * observation.blocks;
            const Place place = {point,           blocks,   prefixes,    sample / W,
                                 int(sample % W), is_plain, lanes_differ};
            vf pmf[Q];
            quick(&observation, place, pmf);
            const unsigned faint = SUMS ? lanes_of(greater(splat(FAINT), fold<Q>(pmf, plus))) : 0;
            if (faint) {
                UNROLL for (int s = 0; s < Q; s++) out[s] = pmf[s];
                weigh_cosets<Q>(original, place, known_bits, faint, out);
            } else {
                normalise<Q>(out, pmf);
            }
        }
        out = shorten<Q>(out, paths->length - paths->punctured - observation.points);
    }
}

template <int Q>
void from_table(const Paths* paths, const Observation* observation, int known_bits,
                const int32_t* labels, float* pmfs) {
    fill_level<Q>(
        paths, observation, known_bits, labels,
        pmfs, [=](auto copy, auto place, vf* pmf) __attribute__((always_inline)) {
            read_table<Q>(copy, place, known_bits, pmf);
        });
}

void from_rows(const Paths* paths, const Observation* observation, const int32_t* labels,
               const float* rows, float* pmfs) {
    constexpr int Q = 16;
    const int32_t* starts = reinterpret_cast<const int32_t*>(paths->scratch);
    const int known_bits = 4;
    fill_level<Q>(
        paths, observation, known_bits, labels,
        pmfs, [=](auto, auto place, vf* pmf) __attribute__((always_inline)) {
            const int32_t* at = starts + (place.prefixes - labels);
            if (place.lanes_differ) {
                UNROLL for (int s = 0; s < Q; s++) pmf[s] = gather(rows + s * W, at);
                return;
            }
            UNROLL for (int s = 0; s < Q; s++) pmf[s] = splat(rows[*at + s * W]);
            const unsigned others = ALL_LANES & ~lanes_of(equal(*vectors(at), splat(*at)));
            for_each_distinct(
                *vectors(at), others, [&](int lane, mask same) __attribute__((always_inline)) {
                    UNROLL for (int s = 0; s < Q; s++) pmf[s] =
                        select(same, splat(rows[at[lane] + s * W]), pmf[s]);
                });
        });
}

template <int Q>
void from_cosets(const Paths* paths, const Observation* observation, int known_bits,
                 const int32_t* labels, float* pmfs) {
    fill_level<Q>(paths, observation, known_bits, labels, pmfs,
                  [](auto, auto, vf* pmf) { UNROLL for (int s = 0; s < Q; s++) pmf[s] = vf{}; });
}

void from_points(const Paths* paths, const Observation* observation, int known_bits,
                 const int32_t* labels, float* pmfs) {
    constexpr int Q = 16;
    const bool in_pairs = observation->kind == OF_SYMBOLS && observation->symbols.dimension == 4 &&
                          observation->symbols.paired;
#if BOMBE_WIDTH == 16
    if (in_pairs && known_bits == 4 && paths->span < 4) {
        vf coordinates[4 * Q];
        __builtin_memcpy(coordinates, observation->symbols.coordinates, sizeof coordinates);
        for (int axis = 0; axis < 4; axis++) transpose(coordinates + axis * Q);
        return fill_level<Q>(
            paths, observation, known_bits, labels,
            pmfs, [&](auto copy, auto place, vf* pmf) __attribute__((always_inline)) {
                pick_points<Q>(copy, place, coordinates, pmf);
            });
    }
#endif
    fill_level<Q>(
        paths, observation, known_bits, labels,
        pmfs, [=](auto copy, auto place, vf* pmf) __attribute__((always_inline)) {
            if (in_pairs)
                weigh_points<Q, ByDistance<4>>(copy, place, pmf);
            else if (copy->kind == OF_FACTORS)
                weigh_points<Q, ByFactors>(copy, place, pmf);
            else
                weigh_points<Q, ByDistance<0>>(copy, place, pmf);
        });
}

void from_small_cosets(const Paths* paths, const Observation* observation, int known_bits,
                       const int32_t* labels, float* pmfs) {
    fill_level<16>(
        paths, observation, known_bits, labels,
        pmfs, [=](auto copy, auto place, vf* pmf) __attribute__((always_inline)) {
            if (copy->symbols.dimension == 4 && copy->symbols.paired)
                sum_small_cosets<ByDistance<4>>(copy, place, pmf);
            else
                sum_small_cosets<ByDistance<0>>(copy, place, pmf);
        });
}

void from_llrs(const Paths* paths, const Observation* observation, int known_bits,
               const int32_t* labels, float* pmfs) {
    fill_level<2, false>(paths, observation, known_bits, labels, pmfs,
                         [](auto copy, auto place, vf* pmf) { read_llrs(copy, place, pmf); });
}

// The prior of a level, moved by the labels that each path's word is added to.
template <int Q>
void from_priors(const Paths* paths, const Priors* priors, int level, const int32_t* all_words,
                 float* pmfs) {
    constexpr int BITS = __builtin_ctz(Q);
    const float* table = priors->pmfs;
    int covered = priors->fixed_bits + BITS;
    for (; level--; covered += BITS) table += ptrdiff_t(1) << covered;
    const int points = priors->points, later_bits = priors->label_bits - covered;
    vf* out = vectors(pmfs);
    for (int v = 0; v < paths->vectors; v++) {
        const vi* words = vectors(all_words) + ptrdiff_t(v) * paths->length;
        for (int point = 0; point < points; point++, out += Q) {
            const vi keys = (words[point] << BITS) ^ (vectors(priors->labels)[point] >> later_bits);
            vf pmf[Q] = {};
            for_each_distinct(
                keys, ALL_LANES, [&](int lane, mask same) __attribute__((always_inline)) {
                    const size_t key = keys[lane];
                    UNROLL for (int s = 0; s < Q; s++) pmf[s] =
                        select(same, splat(table[key ^ s]), pmf[s]);
                });
            UNROLL for (int s = 0; s < Q; s++) out[s] = pmf[s];
        }
        out = shorten<Q>(out, paths->length - points);
    }
}

template <int Q>
void weigh_by_sums(const Paths* paths, const float* pmfs) {
    weigh<Q>(paths, pmfs, paths->length, 0,
             [](const vf* pmf) { return TOTAL / fold<Q>(pmf, larger); });
}
