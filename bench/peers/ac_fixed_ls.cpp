// The preset ls-4x4-etu in ac_fixed: the vector product of Tiiro, Ylioinas, Myllylä and Juntti, Figure 3, with the
// word lengths of their Table 3.
//
//   g++ -O3 -march=native -I AC_TYPES -DROUNDING_MODE=AC_RND -DOVERFLOW_MODE=AC_SAT ac_fixed_ls.cpp -o ac_fixed_ls
//   ac_fixed_ls FOLDER
//
// Reads the files that the example `ls_speed` writes, and fails unless its own output equals expected.i32. Prints one
// JSON line, in which `seconds` is the CPU time of a frame's arithmetic in the best of five rounds.

#include <ac_fixed.h>

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <stdexcept>
#include <string>
#include <vector>

constexpr int SUBCARRIERS = 300, UNKNOWNS = 116, RX = 4;

template <int Int, int Frac> using Signal = ac_fixed<Int + Frac, Int, true, ROUNDING_MODE, OVERFLOW_MODE>;
template <class T> struct Complex { T re, im; };
using Coefficient = Signal<2, 7>;
using Sample = Signal<4, 5>;
using Estimate = Signal<0, 10>;

static Complex<Signal<5, 10>> term(Complex<Coefficient> x, Complex<Sample> y) {
    const Signal<2, 8> coefficient_sum = x.re + x.im;
    const Signal<4, 6> sample_sum = y.re + y.im;
    const Signal<4, 10> ad = x.re * y.im, bc = x.im * y.re;
    const Signal<5, 11> sum_product = coefficient_sum * sample_sum;
    const Signal<4, 10> imag = ad - bc;
    return {sum_product - ad - bc, imag};
}

// Samples lie antenna after antenna, so that the inner loop reads both operands in order.
[[gnu::noinline]] static void estimate(const Complex<Coefficient> *matrix, const Complex<Sample> *samples,
                                       Complex<Estimate> *output) {
    const ac_fixed<14, -8, false> scale = 13981.0 / (1 << 22);
    for (int unknown = 0; unknown < UNKNOWNS; unknown++)
        for (int rx = 0; rx < RX; rx++) {
            const auto *x = matrix + unknown * SUBCARRIERS;
            const auto *y = samples + rx * SUBCARRIERS;
            Signal<8, 10> re = 0, im = 0;
            for (int k = 0; k < SUBCARRIERS; k += 2) {
                const auto first = term(x[k], y[k]), second = term(x[k + 1], y[k + 1]);
                re = re + first.re + second.re;
                im = im + first.im + second.im;
            }
            output[unknown * RX + rx] = {re * scale, im * scale};
        }
}

template <class T> static std::vector<Complex<T>> read(const std::string &path) {
    std::ifstream file(path, std::ios::binary);
    std::vector<Complex<T>> values;
    for (std::int32_t raw[2]; file.read(reinterpret_cast<char *>(raw), sizeof raw);) {
        Complex<T> value{0, 0};
        value.re.set_slc(0, ac_int<T::width>(raw[0]));
        value.im.set_slc(0, ac_int<T::width>(raw[1]));
        values.push_back(value);
    }
    if (values.empty()) throw std::runtime_error("cannot read " + path);
    return values;
}

int main(int argc, char **argv) try {
    if (argc != 2) throw std::invalid_argument("expected FOLDER");
    const std::string folder = argv[1];
    const auto matrix = read<Coefficient>(folder + "/coefficients.i32");
    const auto beats = read<Sample>(folder + "/samples.i32");
    const auto expected = read<Estimate>(folder + "/expected.i32");
    const std::size_t frames = beats.size() / (SUBCARRIERS * RX);
    if (matrix.size() != UNKNOWNS * SUBCARRIERS || expected.size() != frames * UNKNOWNS * RX)
        throw std::runtime_error("the files are not those of ls-4x4-etu");

    auto samples = beats;
    for (std::size_t frame = 0; frame < frames; frame++)
        for (int n = 0; n < SUBCARRIERS * RX; n++)
            samples[(frame * RX + n % RX) * SUBCARRIERS + n / RX] = beats[frame * SUBCARRIERS * RX + n];

    std::vector<Complex<Estimate>> output(expected.size(), {0, 0});
    double best = 1e9;
    for (int round = 0; round < 5; round++) {
        const std::clock_t start = std::clock();
        for (std::size_t frame = 0; frame < frames; frame++)
            estimate(matrix.data(), &samples[frame * SUBCARRIERS * RX], &output[frame * UNKNOWNS * RX]);
        best = std::min(best, double(std::clock() - start) / CLOCKS_PER_SEC / frames);
    }
    for (std::size_t n = 0; n < output.size(); n++)
        if (output[n].re != expected[n].re || output[n].im != expected[n].im)
            throw std::runtime_error("estimate " + std::to_string(n) + " differs from ofdmgen's");
    std::printf("{\"seconds\":%.9f}\n", best);
} catch (const std::exception &error) {
    std::fprintf(stderr, "ac_fixed_ls: %s\n", error.what());
    return 2;
}
