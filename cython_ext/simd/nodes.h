// The steps down the polar tree, on PMFs over the XOR group of Q symbols.

template <int Q, Rounding R = Rounding::fast>
INLINE void rescale(vf* out, const vf* pmf, vf scale) {
    UNROLL for (int s = 0; s < Q; s++) out[s] = multiply_add<R>(pmf[s], scale, splat(FLOOR));
}

// Writes `pmf` scaled to TOTAL, and returns its sum before that.
template <int Q, Rounding R = Rounding::fast>
INLINE vf normalise(vf* out, const vf* pmf) {
    const vf sum = fold<Q>(pmf, plus);
    rescale<Q, R>(out, pmf, divide<R>(TOTAL, sum));
    return sum;
}

// The direct XOR convolution. A Walsh-Hadamard transform would cancel, and lose the small
// probabilities. Tiles of 8 sums and 4 inputs fit in 16 registers.
template <int Q, Rounding R>
INLINE void convolve(vf* out, const vf* a, const vf* b) {
    constexpr int SUMS = Q < 8 ? Q : 8, HELD = Q < 4 ? Q : 4;
    _Pragma("GCC unroll 2") for (int o = 0; o < Q; o += SUMS) {
        vf sums[SUMS] = {};
        _Pragma("GCC unroll 2") for (int tile = 0; tile < Q; tile += SUMS) {
            UNROLL for (int first = 0; first < SUMS; first += HELD) {
                if (Q > 4) reload(a), reload(b);
                vf held[HELD];
                UNROLL for (int j = 0; j < HELD; j++) held[j] = b[tile + first + j];
                UNROLL for (int step = 0; step < SUMS; step++) {
                    const int i = step / 2 + step % 2 * (SUMS / 2);  // alternates between sums
                    vf factor = a[(o ^ tile) + i];
                    pin(factor);
                    UNROLL for (int j = 0; j < HELD; j++) {
                        vf& sum = sums[i ^ (first + j)];
                        const bool fresh = Q <= 16 && tile + first == 0 && step < SUMS / HELD;
                        sum = fresh ? factor * held[j] : multiply_add<R>(factor, held[j], sum);
                        pin(sum);
                    }
                }
            }
        }
        // This divides by TOTAL, and leaves the multipliers free.
        UNROLL for (int i = 0; i < SUMS; i++) out[o + i] = (vf)((vu)sums[i] - (TOTAL_BITS << 23));
    }
}

// The same where there are 32 registers, which hold all of b.
INLINE void convolve_in_registers(vf* out, const vf* a, const vf* b) {
    vf held[16];
    UNROLL for (int s = 0; s < 16; s++) held[s] = b[s] * FLOOR;
    UNROLL for (int o = 0; o < 16; o += 8) {
        reload(a);
        vf sums[8];
        UNROLL for (int s = 0; s < 16; s++) {
            const vf factor = a[s];
            UNROLL for (int i = 0; i < 8; i++) {
                const vf other = held[(o + i) ^ s];
                sums[i] = s ? fused(factor, other, sums[i]) : factor * other;
            }
        }
        UNROLL for (int i = 0; i < 8; i++) out[o + i] = sums[i];
    }
}

// The Walsh-Hadamard transform over the upper two bits of 16 symbols.
INLINE void transform_quarters(vf* out, const vf* x) {
    UNROLL for (int s = 0; s < 4; s++) {
        const vf a = x[s] + x[s + 4], b = x[s] - x[s + 4];
        const vf c = x[s + 8] + x[s + 12], d = x[s + 8] - x[s + 12];
        out[s] = a + c, out[s + 4] = b + d, out[s + 8] = a - c, out[s + 12] = b - d;
    }
}

// A convolution of 16 symbols with a quarter of the products. Each result is too large by about
// 2^-20 of the sum of those with its lower two bits, which is more than its rounding can take away.
INLINE void convolve_coarsely(vf* out, const vf* a, const vf* b) {
    vf left[16], right[16], sums[16];
    reload(a), reload(b);
    transform_quarters(left, a), transform_quarters(right, b);
    UNROLL for (int first = 0; first < 16; first += 4) {
        UNROLL for (int i = 0; i < 4; i++) UNROLL for (int j = 0; j < 4; j++) {
            const vf x = left[first + i], y = right[first + j];
            sums[first + (i ^ j)] = i ? fused(x, y, sums[first + (i ^ j)]) : x * y;
        }
        UNROLL for (int s = 0; s < 4; s++) sums[first + s] *=
            (first ? 1 : 1 + 0x1p-18f) * FLOOR / 4;
    }
    transform_quarters(out, sums);
}

template <int Q, Rounding R>
void check(const Paths* paths, float* output, const float* input, int half) {
    vf* out = vectors(output);
    const vf* in = vectors(input);
    const ptrdiff_t second = ptrdiff_t(half) * Q;
    constexpr bool is_fast_16 = Q == 16 && R == Rounding::fast;
    const bool coarse = is_fast_16 && paths->coarse;
    for (int v = paths->vectors; v--; in += second)
        for (int i = 0; i < half; i++, in += Q, out += Q) {
            if (coarse)
                convolve_coarsely(out, in, in + second);
            else if (is_fast_16 && W == 16)
                convolve_in_registers(out, in, in + second);
            else
                convolve<Q, R>(out, in, in + second);
        }
}

// pmf[s] = pmf[s ^ symbol], in each lane.
template <int Q, int BIT = 1>
INLINE void translate(vf* pmf, vi symbol) {
    if constexpr (BIT < Q) {
        const mask set = has(symbol, BIT);
        UNROLL for (int pair = 0; pair < Q / 2; pair++) {
            const int s = 2 * pair - pair % BIT;
            swap_where(set, pmf[s], pmf[s + BIT]);
        }
        translate<Q, 2 * BIT>(pmf, symbol);
    }
}

// So many of a PMF's entries fit in the registers, with room to work on them.
template <int Q>
constexpr int IN_REGISTERS = Q < 16 || Q == W ? Q : (W < 16 ? 8 : 16);

// Writes out[s] = a[s ^ symbol] b[s], and returns their sum.
template <int Q, class Route>
INLINE vf multiply_translated(vf* out, const vf* a, const vf* b, vi symbol, Route route) {
    constexpr int PART = IN_REGISTERS<Q>;
    vf moved[Q], sums[Q / PART];
    a = route.template fetch<Q>(moved, a);
    _Pragma("GCC unroll 2") for (int first = 0; first < Q; first += PART) {
        vf pmf[PART], other[PART];
        if (Q > PART) reload(a);
        if (Q > 4) reload(b);
        UNROLL for (int s = 0; s < PART; s++) pmf[s] = a[first + s];
        for (int high = PART; high < Q; high += PART) {
            const mask here = equal(symbol & (Q - PART), splat(high));
            UNROLL for (int s = 0; s < PART; s++) pmf[s] =
                select(here, a[(first ^ high) + s], pmf[s]);
        }
        translate<PART>(pmf, symbol);
        const vf* later = route.template fetch<PART>(other, b + first);
        UNROLL for (int s = 0; s < PART; s++) out[first + s] = pmf[s] *= later[s];
        sums[first / PART] = fold<PART>(pmf, plus);
    }
    return Q <= 16 ? fold<Q / PART>(sums, plus) : fold<Q>(out, plus);
}

template <int Q>
void variable(const Paths* paths, float* output, const float* input, int half, const int32_t* left,
              const int32_t* parents) {
    const ptrdiff_t second = ptrdiff_t(half) * Q, length = paths->length;
    follow(paths, parents, 2 * second, [=](int v, auto route) {
        const vf* in = vectors(input);
        const vi* symbols = vectors(left) + v * length;
        vf* out = vectors(output) + v * second;
        if constexpr (Q == IN_REGISTERS<Q>) {
            for (int i = 0; i < half; i++, in += Q, out += Q) {
                vf pmf[Q];
                const vf sum = multiply_translated<Q>(pmf, in, in + second, symbols[i], route);
                rescale<Q>(out, pmf, divide(TOTAL, sum));
            }
            return;
        }
        vf scale = {};
        // A larger PMF waits in memory, and is scaled a turn later, when its division is done.
        for (int i = 0; i < half; i++, in += Q, out += Q) {
            const vf sum = multiply_translated<Q>(out, in, in + second, symbols[i], route);
            if (i) rescale<Q>(out - Q, out - Q, scale);
            scale = divide(TOTAL, sum);
        }
        rescale<Q>(out - Q, out - Q, scale);
    });
}

// The probability that the XOR is 0 is the sum that normalises, so no convolution is needed.
template <int Q, Rounding R>
void variable_frozen(const Paths* paths, float* output, const float* input, int half) {
    vf* out = vectors(output);
    const vf* in = vectors(input);
    const ptrdiff_t second = ptrdiff_t(half) * Q;
    const auto step = [&]() __attribute__((always_inline)) {
        const vf* later = in + second;
        if (Q > 4) reload(later);
        vf pmf[Q];
        UNROLL for (int s = 0; s < Q; s++) pmf[s] = in[s] * later[s];
        const vf sum = normalise<Q, R>(out, pmf);
        in += Q, out += Q;
        return sum;
    };
    if (R == Rounding::portable || !weighs(paths)) {
        for (int v = paths->vectors; v--; in += second)
            for (int i = 0; i < half; i++) step();
        return;
    }
    for (int v = 0; v < paths->vectors; v++, in += second) {
        Product product(paths, v);
        for (int i = 0; i < half; i++) product.times(step());
        product.put_aside(paths, v);
    }
    Product::collect(paths, half, 2 * TOTAL_BITS);
}

// Multiplies each path's weight by factor(pmf) for each of its `count` PMFs. That is a probability
// times 2^unit; with a unit of 0 it is a correction, which the unvisited mass shares.
template <int Q, class Factor>
INLINE void weigh(const Paths* paths, const float* pmfs, int count, int unit, Factor factor) {
    if (!weighs(paths)) return;
    const vf* pmf = vectors(pmfs);
    for (int v = 0; v < paths->vectors; v++) {
        Product product(paths, v);
        for (int i = 0; i < count; i++, pmf += Q) product.times(factor(pmf));
        product.put_aside(paths, v);
    }
    Product::collect(paths, count, unit);
}

template <int Q>
void frozen(const Paths* paths, const float* pmfs, int count) {
    weigh<Q>(paths, pmfs, count, TOTAL_BITS, [](const vf* pmf) { return pmf[0]; });
}

// The first bit of `pmf`, then the others given that it is 0.
template <int Q>
INLINE void tally_bits(const vf* pmf, vf* sums, int stride) {
    if constexpr (Q > 1) {
        const vf zero = fold<Q / 2>(pmf, plus), one = fold<Q / 2>(pmf + Q / 2, plus);
        const vf error = min(zero, one) / (zero + one), right = 1.0f - error;
        sums[0] -= error * log2(error) + right * log2(right);
        sums[stride] += error;
        tally_bits<Q / 2>(pmf, sums + 2 * stride, stride);
    }
}

template <int Q>
void tally(const Paths* paths, const float* pmf, float* sums) {
    for (int v = 0; v < paths->vectors; v++)
        tally_bits<Q>(vectors(pmf) + v * Q, vectors(sums) + v, paths->vectors);
}
