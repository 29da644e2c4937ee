// Following paths to their parents, and keeping their weights in range.

// Whether the weights are kept. Plain SC needs them only beside the unvisited mass.
INLINE bool weighs(const Paths* paths) { return paths->size > 1 || paths->unvisited; }

INLINE vf& unvisited_mass(const Paths* paths) { return *vectors(paths->unvisited->mass); }

INLINE mask in_list(const Paths* paths, int v) {
    const vi path = paths->vectors > 1 ? LANE + v * W : LANE & (paths->span - 1);
    return greater(splat(paths->size), path);
}

// The three ways to fetch, for the lanes of vector v, N consecutive vectors of their parents.
// They return where those are: in `out`, unless they have not moved. `stride` leads from the data
// of one vector of paths to that of the next.
struct Unmoved {
    ptrdiff_t offset;
    INLINE Unmoved(const int32_t*, int v, ptrdiff_t stride) : offset(v * stride) {}

    template <int N, class V>
    INLINE const V* fetch(V*, const V* data) const {
        data += offset;
        if constexpr (N > 4) reload(data);
        return data;
    }
};

struct WithinVector {
    vi from;
    INLINE WithinVector(const int32_t* parents, int, ptrdiff_t) : from(*vectors(parents)) {}

    template <int N, class V>
    INLINE const V* fetch(V* out, const V* data) const {
        UNROLL for (int s = 0; s < N; s++) out[s] = permute(data[s], from);
        return out;
    }
};

// A long list keeps its paths in the order of their parents, so a vector reads from few others.
struct AcrossVectors {
    vi from;
    int first, last;
    ptrdiff_t stride;
    INLINE AcrossVectors(const int32_t* parents, int v, ptrdiff_t stride)
        : from(vectors(parents)[v]),
          first(unsigned(parents[v * W]) / W),
          last(unsigned(parents[v * W + W - 1]) / W),
          stride(stride) {}

    template <int N, class V>
    INLINE const V* fetch(V* out, const V* data) const {
        data += first * stride;
        UNROLL for (int s = 0; s < N; s++) out[s] = permute(data[s], from);
        for (int source = first + 1; source <= last; source++) {
            data += stride;
            const mask here = greater(from, splat(source * W - 1));
            UNROLL for (int s = 0; s < N; s++) out[s] =
                select(here, permute(data[s], from), out[s]);
        }
        return out;
    }
};

// Calls body(v, route) for each vector of paths.
template <class Body>
INLINE void follow(const Paths* paths, const int32_t* parents, ptrdiff_t stride, Body body) {
    const int count = paths->vectors;
    if (!parents) {
        for (int v = 0; v < count; v++) body(v, Unmoved(parents, v, stride));
    } else if (count == 1) {
        body(0, WithinVector(parents, 0, stride));
    } else {
        for (int v = 0; v < count; v++) body(v, AcrossVectors(parents, v, stride));
    }
}

// words[v][i] = combine(v, i, the parent's words[.][i])
template <class Combine>
INLINE void inherit(const Paths* paths, vi* words, int count, ptrdiff_t stride,
                    const int32_t* parents, Combine combine) {
    const bool in_place = !parents || paths->vectors == 1;
    vi* out = in_place ? words : reinterpret_cast<vi*>(paths->scratch);
    const ptrdiff_t out_stride = in_place ? stride : count;
    follow(paths, parents, stride, [=](int v, auto route) {
        for (int i = 0; i < count; i++) {
            vi word;
            out[v * out_stride + i] = combine(v, i, *route.template fetch<1>(&word, words + i));
        }
    });
    if (in_place) return;
    for (int v = 0; v < paths->vectors; v++)
        for (int i = 0; i < count; i++) words[v * stride + i] = out[v * out_stride + i];
}

void merge(const Paths* paths, int32_t* words, const int32_t* added, int count, int shift,
           const int32_t* parents) {
    const ptrdiff_t stride = paths->length;
    inherit(paths, vectors(words), count, stride, parents, [=](int v, int i, vi word) {
        return (word << shift) ^ vectors(added)[v * stride + i];
    });
}

void compose(const Paths* paths, int32_t* parents, const int32_t* later) {
    inherit(paths, vectors(parents), 1, 1, later, [](int, int, vi word) { return word; });
}

void pack(float* out, const float* in, int count, int rows, int period) {
    const int positions = W / period;
    for (ptrdiff_t i = 0; i < count; i++)
        for (int row = 0; row < rows; row++) {
            const vf* from = vectors(in) + i * positions * rows + row;
            vf x = *from;
            for (int j = 1; j < positions; j++)
                x = select(greater(LANE, splat(j * period - 1)), from[j * rows], x);
            vectors(out)[i * rows + row] = x;
        }
}

void unpack(float* out, const float* in, int count, int rows, int period) {
    const int positions = W / period;
    for (ptrdiff_t i = count; i--;)
        for (int row = 0; row < rows; row++) {
            const vf x = vectors(in)[i * rows + row];
            for (int j = 0; j < positions; j++)
                vectors(out)[(i * positions + j) * rows + row] =
                    permute(x, (LANE & (period - 1)) + j * period);
        }
}

void transform(const int32_t* labels, int length, int slot_bits, int32_t* packed) {
    const int per_word = 32 / slot_bits, words = (length + per_word - 1) / per_word;
    const int filled = length < per_word ? length : per_word;
    vi* x = vectors(packed);
    for (int i = 0; i < words; i++) {
        const vi* slots = vectors(labels) + i * per_word;
        vu word = {};
        for (int slot = 0; slot < filled; slot++) word |= (vu)slots[slot] << (slot * slot_bits);
        uint32_t lower = 0xFFFF;  // the lower half of each run of 2 h bits
        for (int h = 16; h >= slot_bits; h /= 2, lower ^= lower << h) word ^= word >> h & lower;
        x[i] = (vi)word;
    }
    for (int h = 1; h < words; h *= 2)
        for (int start = 0; start < words; start += 2 * h)
            for (int i = start; i < start + h; i++) x[i] ^= x[i + h];
}

void parities(const int32_t* labels, const int32_t* terms, int count, int words, int32_t* out) {
    for (int word = 0; word < words; word++) {
        vi sum = {};
        for (int i = 0; i < count; i++, terms += 3)
            sum ^= select(has(vectors(labels)[terms[0]], terms[1]), splat(terms[2]), vi{});
        vectors(out)[word] = sum;
    }
}

// The power of two that takes a block's largest weight to the range of the best path. The
// unvisited mass follows; the weights have grown by the factor `grown` on the way here.
INLINE vf weight_scale(const Paths* paths, vf largest, float grown) {
    const vf scale = (vf)((2 * 127 + BEST - ((vi)largest >> 23)) << 23);
    if (paths->unvisited) unvisited_mass(paths) *= scale * grown;
    return scale;
}

// One vector's weights times any number of factors, with the exponent kept apart.
struct Product {
    vf mantissa;
    vi exponent;

    INLINE Product(const Paths* paths, int v) : mantissa(splat(1.0f)) {
        vf weight = vectors(paths->weights)[v];
        if (paths->period) weight = select(greater(splat(paths->period), LANE), weight, mantissa);
        exponent = select(greater(weight, vf{}), vi{}, splat(-(1 << 29)));
        times(weight);
    }

    INLINE void times(vf factor) {
        const vi bits = (vi)(mantissa * factor);
        exponent += bits >> 23;
        mantissa = (vf)((bits & 0x7FFFFF) | (127 << 23));
    }

    // Once every vector's product is put aside, `collect` makes them the weights.
    INLINE void put_aside(const Paths* paths, int v) {
        for (int step = paths->period; step && step < W; step *= 2) {
            exponent += permute(exponent, LANE ^ step) - 2 * 127;  // its first factor, and this one
            times(permute(mantissa, LANE ^ step));
        }
        vectors(paths->weights)[v] = mantissa;
        vectors(paths->scratch)[v] = (vf)exponent;
    }

    // If there were `count` factors, probabilities times 2^unit, the unvisited mass follows.
    static INLINE void collect(const Paths* paths, int count, int unit) {
        const vi* exponents = reinterpret_cast<const vi*>(paths->scratch);
        vf* weights = vectors(paths->weights);
        vi top = exponents[0];
        for (int v = 1; v < paths->vectors; v++) top = max(top, exponents[v]);
        top = across(top, paths->span, larger);
        if (paths->unvisited && unit) {
            if (paths->period) count *= W / paths->period;
            const vi shift = 127 + BEST + count * (127 + unit) - paths->unvisited->checks - top;
            unvisited_mass(paths) *= (vf)(min(max(127 + shift, splat(1)), splat(254)) << 23);
        }
        for (int v = 0; v < paths->vectors; v++)
            weights[v] *= (vf)(max(exponents[v] - top + (127 + BEST), vi{}) << 23);
    }
};
