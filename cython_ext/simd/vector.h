// Vectors of W lanes. All that differs between the instruction sets is in this file.

#define INLINE inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")

constexpr int W = BOMBE_WIDTH;
constexpr unsigned ALL_LANES = (1u << W) - 1;
typedef float vf __attribute__((vector_size(4 * W), may_alias));
typedef int32_t vi __attribute__((vector_size(4 * W), may_alias));
typedef uint32_t vu __attribute__((vector_size(4 * W), may_alias));

INLINE vf* vectors(float* p) { return reinterpret_cast<vf*>(p); }
INLINE vi* vectors(int32_t* p) { return reinterpret_cast<vi*>(p); }
INLINE const vf* vectors(const float* p) { return reinterpret_cast<const vf*>(p); }
INLINE const vi* vectors(const int32_t* p) { return reinterpret_cast<const vi*>(p); }
INLINE vf splat(float x) { return x - vf{}; }
INLINE vi splat(int32_t x) { return x - vi{}; }
INLINE vi min(vi a, vi b) { return a < b ? a : b; }
INLINE vi max(vi a, vi b) { return a > b ? a : b; }

// Unaligned, and only the first `count` lanes.
INLINE vf load(const float* p, int count = W) {
    vf x = {};
    __builtin_memcpy(&x, p, count * sizeof(float));
    return x;
}
INLINE void store(float* p, vf x, int count = W) { __builtin_memcpy(p, &x, count * sizeof(float)); }

// Lane i takes p[at[i]]. The gather instructions are slower than this on many processors.
INLINE vf gather(const float* p, const int32_t* at) {
    vf x;
    UNROLL for (int i = 0; i < W; i++) x[i] = p[at[i]];
    return x;
}

// Makes the compiler forget what it knows of p. Left to itself, it keeps more values and addresses
// than it has registers.
INLINE void reload(const vf*& p) { __asm__("" : "+r"(p)); }

// With only 16 registers, this makes the compiler compute x here and in the way that is written.
template <class V>
INLINE void pin([[maybe_unused]] V& x) {
#if BOMBE_WIDTH == 8
    __asm__ volatile("" : "+x"(x));
#endif
}

// permute reads its indices modulo W.
#if BOMBE_WIDTH == 16
typedef __mmask16 mask;
constexpr vi LANE = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
INLINE mask greater(vf a, vf b) { return _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ); }
INLINE mask greater(vi a, vi b) { return _mm512_cmpgt_epi32_mask((__m512i)a, (__m512i)b); }
INLINE mask equal(vi a, vi b) { return _mm512_cmpeq_epi32_mask((__m512i)a, (__m512i)b); }
INLINE mask has(vi a, int bit) { return _mm512_test_epi32_mask((__m512i)a, (__m512i)splat(bit)); }
INLINE unsigned lanes_of(mask m) { return m; }
INLINE vf select(mask m, vf yes, vf no) { return _mm512_mask_blend_ps(m, no, yes); }
INLINE vf permute(vf x, vi from) { return _mm512_maskz_permutexvar_ps(0xFFFF, (__m512i)from, x); }
INLINE vf min(vf a, vf b) { return _mm512_maskz_min_ps(0xFFFF, a, b); }
INLINE vf max(vf a, vf b) { return _mm512_maskz_max_ps(0xFFFF, a, b); }
INLINE vf fused(vf a, vf b, vf c) { return _mm512_fmadd_ps(a, b, c); }
#elif BOMBE_WIDTH == 8
constexpr vi LANE = {0, 1, 2, 3, 4, 5, 6, 7};
INLINE unsigned lanes_of(vi m) { return _mm256_movemask_ps((vf)m); }
INLINE vf permute(vf x, vi from) { return _mm256_permutevar8x32_ps(x, (__m256i)from); }
INLINE vf min(vf a, vf b) { return _mm256_min_ps(a, b); }
INLINE vf max(vf a, vf b) { return _mm256_max_ps(a, b); }
INLINE vf fused(vf a, vf b, vf c) { return _mm256_fmadd_ps(a, b, c); }
#else
constexpr vi LANE = {0, 1, 2, 3};
INLINE unsigned lanes_of(vi m) {
#if defined(__SSE2__)
    return __builtin_ia32_movmskps((vf)m);
#else
    return (m[0] & 1) | (m[1] & 2) | (m[2] & 4) | (m[3] & 8);
#endif
}
INLINE vf permute(vf x, vi from) {
    return vf{x[from[0] & 3], x[from[1] & 3], x[from[2] & 3], x[from[3] & 3]};
}
INLINE vf min(vf a, vf b) { return a < b ? a : b; }
INLINE vf max(vf a, vf b) { return a > b ? a : b; }
INLINE vf fused(vf a, vf b, vf c) { return a * b + c; }
#endif

#if BOMBE_WIDTH < 16
typedef vi mask;
INLINE mask greater(vf a, vf b) { return a > b; }
INLINE mask greater(vi a, vi b) { return a > b; }
INLINE mask equal(vi a, vi b) { return a == b; }
INLINE mask has(vi a, int bit) { return (a & bit) == bit; }
#if BOMBE_WIDTH == 8
INLINE vf select(mask m, vf yes, vf no) { return _mm256_blendv_ps(no, yes, (vf)m); }
#else
INLINE vf select(mask m, vf yes, vf no) { return (vf)((((vi)yes ^ (vi)no) & m) ^ (vi)no); }
#endif
#endif

INLINE vi select(mask m, vi yes, vi no) { return (vi)select(m, (vf)yes, (vf)no); }
INLINE vi permute(vi x, vi from) { return (vi)permute((vf)x, from); }
INLINE bool any(mask m) { return lanes_of(m) != 0; }

INLINE void swap_where(mask m, vf& a, vf& b) {
#if BOMBE_WIDTH == 16
    const vf first = select(m, b, a);
    b = select(m, a, b);
    a = first;
#else
    vi change = ((vi)a ^ (vi)b) & m;
    pin(change);
    a = (vf)((vi)a ^ change);
    b = (vf)((vi)b ^ change);
#endif
}

// Indices from W to 2 W - 1 take from `second`.
INLINE vf permute(vf first, vf second, vi from) {
#if BOMBE_WIDTH == 16
    return _mm512_permutex2var_ps(first, (__m512i)from, second);
#else
    return select(has(from, W), permute(second, from), permute(first, from));
#endif
}

// Lane i takes lane i ^ X.
template <int X, class V>
INLINE V partner(V x) {
#if defined(__clang__)
    V out;
    UNROLL for (int i = 0; i < W; i++) out[i] = x[i ^ X];
    return out;
#else
    return __builtin_shuffle(x, LANE ^ X);
#endif
}

// Transposes W vectors, by swapping ever larger blocks across the diagonal.
template <int X = 1>
INLINE void transpose(vf* rows) {
    if constexpr (X < W) {
        UNROLL for (int pair = 0; pair < W / 2; pair++) {
            const int i = 2 * pair - pair % X;
            const vf a = rows[i], b = rows[i + X];
#if defined(__clang__)
            rows[i] = select(has(LANE, X), partner<X>(b), a);
            rows[i + X] = select(has(LANE, X), b, partner<X>(a));
#else
            constexpr vi from = (LANE & ~X) + (LANE & X) / X * W;
            rows[i] = __builtin_shuffle(a, b, from);
            rows[i + X] = __builtin_shuffle(a, b, from + X);
#endif
        }
        transpose<2 * X>(rows);
    }
}

// Appends base + 2 i for each lane i of `zeros` above the limit, and base + 2 i + 1 for `ones`,
// in ascending order. It may write up to W entries more.
INLINE int32_t* append_above(int32_t* out, vi zeros, vi ones, int limit, int base) {
#if BOMBE_WIDTH == 16
    UNROLL for (int start = 0; start < 2 * W; start += W) {
        const vi from = ((LANE + start) >> 1) + (LANE & 1) * W;
        const mask kept = greater((vi)permute((vf)zeros, (vf)ones, from), splat(limit));
        const vi numbers = LANE + (base + start);
        _mm512_storeu_si512(out, _mm512_maskz_compress_epi32(kept, (__m512i)numbers));
        out += __builtin_popcount(kept);
    }
#else
    UNROLL for (int i = 0; i < W; i++) {
        *out = base + 2 * i;
        out += zeros[i] > limit;
        *out = base + 2 * i + 1;
        out += ones[i] > limit;
    }
#endif
    return out;
}

INLINE vf square_root(vf x) {
#if BOMBE_WIDTH == 16
    return _mm512_maskz_sqrt_ps(0xFFFF, x);
#elif BOMBE_WIDTH == 8
    return _mm256_sqrt_ps(x);
#else
    UNROLL for (int i = 0; i < W; i++) x[i] = __builtin_sqrtf(x[i]);
    return x;
#endif
}

// `portable` gives the same bits on every instruction set.
enum class Rounding { fast, portable };

template <Rounding R = Rounding::fast>
INLINE vf multiply_add(vf a, vf b, vf c) {
    return R == Rounding::fast ? fused(a, b, c) : a * b + c;
}

template <Rounding R = Rounding::fast>
INLINE vf divide(float a, vf b) {
#if BOMBE_WIDTH == 16
    if (R == Rounding::fast) {
        const vf guess = _mm512_maskz_rcp14_ps(0xFFFF, b);
        return (guess * a) * fused(-guess, b, splat(2.0f));
    }
#endif
    return a / b;
}

constexpr auto smaller = [](auto a, auto b) { return min(a, b); };
constexpr auto larger = [](auto a, auto b) { return max(a, b); };
constexpr auto plus = [](auto a, auto b) { return a + b; };

// Reduces each run of `span` lanes, and gives all its lanes the result.
template <int X = 1, class V, class Op>
INLINE V across(V x, int span, Op op) {
    if constexpr (X < W) {
        if (X < span) return across<2 * X>(op(x, partner<X>(x)), span, op);
    }
    return x;
}

template <int N, class Op>
INLINE vf fold(const vf* x, Op op) {
    if constexpr (N == 1) {
        return x[0];
    } else if constexpr (N <= 16) {
        return op(fold<N / 2>(x, op), fold<N / 2>(x + N / 2, op));
    } else {
        vf total = fold<16>(x, op);
        for (int i = 16; i < N; i += 16) total = op(total, fold<16>(x + i, op));
        return total;
    }
}

constexpr float LN_2 = 0.69314718056f, LOG2_E = 1.44269504089f;
// Added to x, it leaves the biased exponent of the power of two nearest to 2^x in the low bits.
constexpr float ROUNDER = 0x1.8p23f + 127;

#if BOMBE_WIDTH == 16
// 2^x for x up to 127, by the polynomial of least relative error, 1e-7, on its fraction.
INLINE vf exp2(vf x) {
    const vf f = _mm512_maskz_reduce_ps(0xFFFF, x, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
    vf series = fused(f, splat(0.00186713121f), splat(0.00901702791f));
    series = fused(fused(series, f, splat(0.0557999164f)), f, splat(0.240164444f));
    series = fused(fused(series, f, splat(0.693151295f)), f, splat(1.0f));
    return _mm512_maskz_scalef_ps(0xFFFF, series, x);
}
#else
// 2^x for x up to 127, by the Taylor series around the nearest integer; 0 below -126.5.
INLINE vf exp2(vf x) {
    constexpr float c1 = LN_2, c2 = c1 * LN_2 / 2, c3 = c2 * LN_2 / 3, c4 = c3 * LN_2 / 4,
                    c5 = c4 * LN_2 / 5, c6 = c5 * LN_2 / 6;
    x = max(x, splat(-127.0f));
    const vf rounded = x + ROUNDER, f = x - (rounded - ROUNDER);
    vf series = fused(fused(fused(f, splat(c6), splat(c5)), f, splat(c4)), f, splat(c3));
    series = fused(fused(fused(series, f, splat(c2)), f, splat(c1)), f, splat(1.0f));
    return series * (vf)((vu)rounded << 23);
}
#endif

// exp2 to a relative error of 3e-6, which is that of a float32 exponent near 64. The generic
// instruction set keeps to exp2, since it designs the codes.
INLINE vf quick_exp2(vf x) {
#if BOMBE_WIDTH == 8
    x = max(x, splat(-127.0f));
    const vf rounded = x + ROUNDER, f = x - (rounded - ROUNDER);
    const vf series = fused(fused(f, splat(0.00958285f), splat(0.0559064f)), f, splat(0.240241f));
    return fused(fused(series, f, splat(0.693124f)), f, splat(1.0f)) * (vf)((vu)rounded << 23);
#else
    return exp2(x);
#endif
}

// The sum of 2^x over N vectors. On AVX2 each term is right to 0.01%.
template <int N>
INLINE vf sum_exp2(vf* x) {
#if BOMBE_WIDTH == 8
    vf sums[2];
    UNROLL for (int i = 0; i < N; i++) {
        const vf clipped = max(x[i], splat(-127.0f)), rounded = clipped + ROUNDER;
        const vf f = clipped - (rounded - ROUNDER), power = (vf)((vu)rounded << 23);
        vf series = fused(fused(f, splat(0.0551717f), splat(0.242611f)), f, splat(0.693261f));
        series = fused(series, f, splat(0.999928f));
        sums[i % 2] = i < 2 ? series * power : fused(series, power, sums[i % 2]);
    }
    return sums[0] + sums[1];
#else
    UNROLL for (int i = 0; i < N; i++) x[i] = exp2(x[i]);
    return fold<N>(x, plus);
#endif
}

// log2 of positive x, by the series of artanh. It rounds alike on every instruction set.
INLINE vf log2(vf x) {
    const vi exponent = ((vi)x - (vi)splat(0.70710678f)) >> 23;
    const vf m = (vf)((vi)x - exponent * (1 << 23)), z = (m - 1.0f) / (m + 1.0f), s = z * z;
    const vf series = (((s * (1.0f / 9) + 1.0f / 7) * s + 1.0f / 5) * s + 1.0f / 3) * s + 1.0f;
    return __builtin_convertvector(exponent, vf) + series * z * (2 * LOG2_E);
}
