// Five presets in ac_fixed, with their formats and modes fixed at compile time.
//
//   g++ -O3 -march=native -I AC_TYPES ac_fixed_cores.cpp -o ac_fixed_cores
//   ac_fixed_cores PRESET FOLDER
//
// Reads the files that the example `model_speed` writes, and fails unless its own output equals expected.i32. Prints
// one JSON line, in which `seconds` is the CPU time of a beat's arithmetic in the best of nine rounds.
//
// It does no work that the formats rule out: a signal that cannot overflow wraps, and a complex product that loses no
// bit has four multiplications.

#include <ac_fixed.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <stdexcept>
#include <string>
#include <vector>

template <int Int, int Frac> using Exact = ac_fixed<Int + Frac, Int, true>;
template <int Int, int Frac> using Rounded = ac_fixed<Int + Frac, Int, true, AC_RND_CONV>;
template <int Int, int Frac, bool Signed = true> using Clipped = ac_fixed<Int + Frac, Int, Signed, AC_RND_CONV, AC_SAT>;
template <class T> struct Complex { T re, im; };

static std::string folder;

template <class T> static T of_raw(std::int64_t raw) {
    T value = 0;
    value.set_slc(0, ac_int<T::width, T::sign>(static_cast<long long>(raw)));
    return value;
}

template <class T> static std::int64_t raw_of(const T &value) { return value.template slc<T::width>(0).to_int64(); }

static std::vector<std::int32_t> read_raw(const std::string &name) {
    std::ifstream file(folder + "/" + name + ".i32", std::ios::binary);
    std::vector<std::int32_t> values;
    for (std::int32_t raw; file.read(reinterpret_cast<char *>(&raw), sizeof raw);) values.push_back(raw);
    if (values.empty()) throw std::runtime_error("cannot read " + name + ".i32");
    return values;
}

template <class T> static std::vector<Complex<T>> read_complex(const std::string &name) {
    const auto raw = read_raw(name);
    std::vector<Complex<T>> values;
    for (std::size_t n = 0; n < raw.size(); n += 2) values.push_back({of_raw<T>(raw[n]), of_raw<T>(raw[n + 1])});
    return values;
}

// Times `run`, which computes so many beats. `output` then gives the raw values, which must be ofdmgen's.
template <class Run, class Output> static void measure(std::size_t beats, Run run, Output output) {
    double best = 1e9;
    for (int round = 0; round < 9; round++) {
        const std::clock_t start = std::clock();
        int calls = 0;
        for (; std::clock() - start < CLOCKS_PER_SEC / 20; calls += 4)
            for (int call = 0; call < 4; call++) run();
        best = std::min(best, double(std::clock() - start) / CLOCKS_PER_SEC / calls / beats);
    }
    std::vector<std::int32_t> found;
    output([&](const auto &...values) { (found.push_back(raw_of(values)), ...); });
    if (found != read_raw("expected")) throw std::runtime_error("the output differs from ofdmgen's");
    std::printf("{\"seconds\":%e}\n", best);
}

// a / b, rounded as if it were exact: one more fraction bit, and a bit for any remainder. ac_fixed's own `/` truncates.
template <class Result, class A, class B> static Result quotient(const A &a, const B &b) {
    constexpr int frac = Result::width - Result::i_width + 1;
    constexpr int shift = frac + (B::width - B::i_width) - (A::width - A::i_width);
    const std::int64_t dividend = raw_of(a) * (std::int64_t{1} << shift), divisor = raw_of(b);
    if (divisor <= 0) return 0;
    const std::int64_t rest = dividend % divisor;
    constexpr int width = A::width + shift + 1;
    return of_raw<ac_fixed<width, width - frac - 1, true>>(2 * (dividend / divisor) + (rest > 0) - (rest < 0));
}

namespace fft {
constexpr int N = 512;
using Twiddle = Clipped<2, 14>;
using Sample = Exact<1, 11>;
using Result = Rounded<11, 5>;

// Real and imaginary parts lie apart, and each stage has its twiddles in order, so that the compiler can vectorise.
template <class T> struct Frame { T re[N], im[N]; };
static Frame<Twiddle> twiddles[4];
static int reversed[N];

// Radix 2²: two stages of butterflies on blocks of 4 · Span, and then the twiddles.
template <int Span, class Out, class In> static void pair(const Frame<In> &x, const Frame<Twiddle> &w, Frame<Out> &y) {
    for (int block = 0; block < N; block += 4 * Span)
        for (int n = block; n < block + Span; n++) {
            const int at[4] = {n, n + Span, n + 2 * Span, n + 3 * Span};
            const auto ar = x.re[at[0]] + x.re[at[2]], ai = x.im[at[0]] + x.im[at[2]];
            const auto br = x.re[at[1]] + x.re[at[3]], bi = x.im[at[1]] + x.im[at[3]];
            const auto cr = x.re[at[0]] - x.re[at[2]], ci = x.im[at[0]] - x.im[at[2]];
            const auto dr = x.im[at[1]] - x.im[at[3]], di = x.re[at[3]] - x.re[at[1]];
            const auto turn = [&](int k, const auto &re, const auto &im) {
                y.re[k] = re * w.re[k] - im * w.im[k];
                y.im[k] = re * w.im[k] + im * w.re[k];
            };
            y.re[n] = ar + br;
            y.im[n] = ai + bi;
            turn(at[1], ar - br, ai - bi);
            turn(at[2], cr + dr, ci + di);
            turn(at[3], cr - dr, ci - di);
        }
}

[[gnu::noinline, gnu::flatten]]
static void transform(const Complex<Sample> *samples, Complex<Result> *bins) {
    static Frame<Sample> x;
    static Frame<Rounded<4, 11>> product2;
    static Frame<Rounded<6, 10>> product4;
    static Frame<Rounded<8, 8>> product6;
    static Frame<Rounded<10, 7>> product8;
    for (int n = 0; n < N; n++) x.re[n] = samples[n].re, x.im[n] = samples[n].im;
    pair<128>(x, twiddles[0], product2);
    pair<32>(product2, twiddles[1], product4);
    pair<8>(product4, twiddles[2], product6);
    pair<2>(product6, twiddles[3], product8);
    const auto &[re, im] = product8;
    for (int n = 0; n < N; n += 2) {
        bins[reversed[n]] = {re[n] + re[n + 1], im[n] + im[n + 1]};
        bins[reversed[n + 1]] = {re[n] - re[n + 1], im[n] - im[n + 1]};
    }
}

static void bench() {
    constexpr int FREQUENCIES[4] = {0, 2, 1, 3};
    for (int n = 0; n < N; n++) {
        for (int stage = 0, span = N / 4; stage < 4; stage++, span /= 4) {
            const double angle = -2 * M_PI * FREQUENCIES[n / span % 4] * (n % span) / (4 * span);
            twiddles[stage].re[n] = std::cos(angle);
            twiddles[stage].im[n] = std::sin(angle);
        }
        for (int bit = 0; bit < 9; bit++) reversed[n] |= (n >> bit & 1) << (8 - bit);
    }
    const auto samples = read_complex<Sample>("samples");
    std::vector<Complex<Result>> bins(samples.size(), {0, 0});
    measure(
        samples.size(),
        [&] { for (std::size_t n = 0; n < samples.size(); n += N) transform(&samples[n], &bins[n]); },
        [&](auto put) { for (const auto &bin : bins) put(bin.re, bin.im); });
}
} // namespace fft

using Sample = Exact<1, 15>;
using Channel = Exact<2, 14>;
using Symbol = Clipped<3, 13>;

namespace equalizer {
constexpr int CARRIERS = 64;
using Noise = ac_fixed<20, 2, false>;
struct Beat { Symbol re, im; Rounded<5, 19> power; };

[[gnu::noinline, gnu::flatten]]
static void equalize(const Complex<Sample> *y, const Complex<Channel> *h, Noise noise, Beat *beats) {
    for (int k = 0; k < CARRIERS; k++) {
        const Rounded<5, 19> power = h[k].re * h[k].re + h[k].im * h[k].im;
        const Exact<5, 19> divisor = power + noise;
        const auto re = h[k].re * y[k].re + h[k].im * y[k].im, im = h[k].re * y[k].im - h[k].im * y[k].re;
        beats[k] = {quotient<Symbol>(re, divisor), quotient<Symbol>(im, divisor), power};
    }
}

static void bench() {
    const auto samples = read_complex<Sample>("samples");
    const auto channel = read_complex<Channel>("channel");
    const auto noise = of_raw<Noise>(read_raw("noise")[0]);
    std::vector<Beat> beats(samples.size(), {0, 0, 0});
    measure(
        beats.size(),
        [&] {
            for (std::size_t n = 0; n < beats.size(); n += CARRIERS)
                equalize(&samples[n], channel.data(), noise, &beats[n]);
        },
        [&](auto put) { for (const auto &beat : beats) put(beat.re, beat.im, beat.power); });
}
} // namespace equalizer

namespace detector {
constexpr int CARRIERS = 48;
using Noise = ac_fixed<24, 2, false>;
using Gram = Rounded<6, 26>;
using Ratio = Clipped<9, 18>;
using Reduced = Clipped<6, 26>;
using Floor = Exact<3, 26>;
using Sinr = Clipped<16, 8, false>;
struct Stream { Symbol re, im; Sinr sinr; };

// conj(a0) · b0 + conj(a1) · b1.
template <class A, class B> static Complex<Gram> dot(const A &a0, const B &b0, const A &a1, const B &b1) {
    return {a0.re * b0.re + a0.im * b0.im + (a1.re * b1.re + a1.im * b1.im),
            a0.re * b0.im - a0.im * b0.re + (a1.re * b1.im - a1.im * b1.re)};
}

// One stream, after the other has been taken out. `cross` is G[own, other].
static Stream detect(Gram own, Gram other, Complex<Exact<7, 26>> cross, Complex<Gram> r, Complex<Gram> r_other,
                     Floor epsilon, Floor floor, bool is_conjugate) {
    const Exact<7, 26> pivot = other + floor;
    const Ratio re = quotient<Ratio>(Gram(cross.re), pivot), stored = quotient<Ratio>(Gram(cross.im), pivot);
    const Exact<10, 18> im = is_conjugate ? Exact<10, 18>(-stored) : Exact<10, 18>(stored);
    const Reduced left = own - (re * cross.re + stored * cross.im);
    const Reduced right_re = r.re - (re * r_other.re - im * r_other.im);
    const Reduced right_im = r.im - (re * r_other.im + im * r_other.re);
    const Reduced p = left > epsilon * ac_int<5, false>(16) ? left : Reduced(0);
    return {quotient<Symbol>(right_re, p), quotient<Symbol>(right_im, p), quotient<Sinr>(p, floor)};
}

[[gnu::noinline, gnu::flatten]]
static void frame(const Complex<Sample> *y, const Complex<Channel> *h, Noise noise, Stream *streams) {
    for (int k = 0; k < CARRIERS; k++, y += 2, h += 4, streams += 2) {
        const Gram g00 = dot(h[0], h[0], h[2], h[2]).re, g11 = dot(h[1], h[1], h[3], h[3]).re;
        const auto g01 = dot(h[0], h[1], h[2], h[3]);
        const auto r0 = dot(h[0], y[0], h[2], y[1]), r1 = dot(h[1], y[0], h[3], y[1]);
        const Floor epsilon = ((g00 + g11) >> 16) + of_raw<Floor>(4);
        const Floor floor = std::max(Floor(noise), epsilon);
        streams[0] = detect(g00, g11, {g01.re, g01.im}, r0, r1, epsilon, floor, false);
        streams[1] = detect(g11, g00, {g01.re, g01.im}, r1, r0, epsilon, floor, true);
    }
}

static void bench() {
    const auto samples = read_complex<Sample>("samples");
    const auto channel = read_complex<Channel>("channel");
    const auto noise = of_raw<Noise>(read_raw("noise")[0]);
    std::vector<Stream> s(samples.size(), {0, 0, 0});
    measure(
        s.size() / 2,
        [&] {
            for (std::size_t n = 0; n < s.size(); n += 2 * CARRIERS)
                frame(&samples[n], channel.data(), noise, &s[n]);
        },
        [&](auto put) {
            for (std::size_t n = 0; n < s.size(); n += 2)
                put(s[n].re, s[n].im, s[n + 1].re, s[n + 1].im, s[n].sinr, s[n + 1].sinr);
        });
}
} // namespace detector

namespace matrix_vector {
constexpr int BEATS = 64;
using Coefficient = Exact<4, 12>;
using Result = Rounded<7, 17>;

[[gnu::noinline, gnu::flatten]]
static void frame(const Complex<Sample> *x, const Complex<Coefficient> *m, Complex<Result> *y) {
    for (int beat = 0; beat < BEATS; beat++, x += 2)
        for (int row = 0; row < 2; row++, m += 2)
            *y++ = {m[0].re * x[0].re - m[0].im * x[0].im + (m[1].re * x[1].re - m[1].im * x[1].im),
                    m[0].re * x[0].im + m[0].im * x[0].re + (m[1].re * x[1].im + m[1].im * x[1].re)};
}

static void bench() {
    const auto samples = read_complex<Sample>("samples");
    const auto matrices = read_complex<Coefficient>("matrix");
    std::vector<Complex<Result>> results(samples.size(), {0, 0});
    measure(
        samples.size() / 2,
        [&] {
            for (std::size_t n = 0; n < samples.size(); n += 2 * BEATS)
                frame(&samples[n], matrices.data(), &results[n]);
        },
        [&](auto put) { for (const auto &result : results) put(result.re, result.im); });
}
} // namespace matrix_vector

namespace fir {
constexpr int TAPS = 63;
using Tap = Clipped<-1, 17>;
using Result = Rounded<2, 16>;

// `x` starts with the samples before the first, so no delay line is shifted. Equal taps share a product.
[[gnu::noinline, gnu::flatten]]
static void filter(const Sample *x, const Tap *h, std::size_t beats, Result *y) {
    for (std::size_t n = 0; n < beats; n++) {
        // A sum of 64 bits needs no sign extension between its terms.
        Exact<32, 32> sum = h[TAPS / 2] * x[n + TAPS / 2];
        for (int k = 0; k < TAPS / 2; k++) sum += h[k] * (x[n + k] + x[n + TAPS - 1 - k]);
        y[n] = sum;
    }
}

static void bench() {
    std::array<double, TAPS> ideal;
    double gain = 0;
    for (int k = 0; k < TAPS; k++) {
        const double angle = M_PI * std::abs(k - TAPS / 2);
        const double window = 0.54 + 0.46 * std::cos(angle / (TAPS / 2));
        ideal[k] = window * (angle == 0 ? 0.23 : std::sin(0.23 * angle) / angle);
        gain += ideal[k];
    }
    std::vector<Tap> taps;
    for (const double tap : ideal) taps.push_back(tap / gain);
    std::vector<Sample> samples(TAPS - 1, 0);
    for (const auto raw : read_raw("samples")) samples.push_back(of_raw<Sample>(raw));
    std::vector<Result> results(samples.size() - (TAPS - 1), 0);
    measure(
        results.size(), [&] { filter(samples.data(), taps.data(), results.size(), results.data()); },
        [&](auto put) { for (const auto &result : results) put(result); });
}
} // namespace fir

int main(int argc, char **argv) try {
    if (argc != 3) throw std::invalid_argument("expected PRESET FOLDER");
    const std::string preset = argv[1];
    folder = argv[2];
    if (preset == "fft-512") fft::bench();
    else if (preset == "equalizer-64-mmse") equalizer::bench();
    else if (preset == "mimo-detector-2x2") detector::bench();
    else if (preset == "matrix-vector-2x2") matrix_vector::bench();
    else if (preset == "fir-63") fir::bench();
    else throw std::invalid_argument("there is no model of " + preset);
} catch (const std::exception &error) {
    std::fprintf(stderr, "ac_fixed_cores: %s\n", error.what());
    return 2;
}
