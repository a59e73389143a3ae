// IT++'s LTE turbo code: a peer for the encoder's bits and the decoder's speed and error rate.
//
//   g++ -O3 -march=native itpp_turbo.cpp -o itpp_turbo -litpp
//
//   itpp_turbo encode
//       Reads one block of 0s and 1s a line, and prints its 3K + 12 coded bits as a line.
//   itpp_turbo decode K EBN0_DB FRAMES ITERATIONS SEED [EXTRINSIC_SCALE]
//       Max-log decoding of BPSK over AWGN. Prints one JSON line, in which `seconds` is the CPU
//       time of decoding alone. The scale is 0.75 by default, as in ofdmgen's decoder.

#include <itpp/itcomm.h>

#include <cmath>
#include <cstdio>
#include <ctime>
#include <iostream>
#include <stdexcept>
#include <string>

static void configure(itpp::Turbo_Codec &codec, int size, int iterations, double scale) {
    itpp::ivec generators(2);
    generators(0) = 013;
    generators(1) = 015;
    codec.set_parameters(generators, generators, 4, itpp::lte_turbo_interleaver_sequence(size),
                         iterations, "LOGMAX", scale, false);
}

static void encode() {
    for (std::string line; std::cin >> line;) {
        if (line.find_first_not_of("01") != std::string::npos)
            throw std::invalid_argument("a block holds only 0s and 1s");
        itpp::bvec block(line.size()), coded;
        for (int i = 0; i < block.size(); i++) block(i) = line[i] == '1';
        itpp::Turbo_Codec codec;
        configure(codec, block.size(), 1, 1.0);
        codec.encode(block, coded);
        for (int i = 0; i < coded.size(); i++) std::cout << coded(i);
        std::cout << '\n';
    }
}

static void decode(int size, double ebn0_db, int frames, int iterations, int seed, double scale) {
    if (frames < 1 || iterations < 1)
        throw std::invalid_argument("FRAMES and ITERATIONS must be at least 1");
    itpp::Turbo_Codec codec;
    configure(codec, size, iterations, scale);
    const double n0 = (3.0 * size + 12) / size * std::pow(10, -ebn0_db / 10);
    codec.set_awgn_channel_parameters(1.0, n0);
    itpp::RNG_reset(seed);

    long bit_errors = 0, frame_errors = 0;
    std::clock_t ticks = 0;
    for (int frame = 0; frame < frames; frame++) {
        itpp::bvec block = itpp::randb(size), coded, decoded;
        codec.encode(block, coded);
        const itpp::vec received =
            itpp::BPSK().modulate_bits(coded) + std::sqrt(n0 / 2) * itpp::randn(coded.size());
        const std::clock_t start = std::clock();
        codec.decode(received, decoded);
        ticks += std::clock() - start;
        const long errors = itpp::BERC::count_errors(block, decoded);
        bit_errors += errors;
        frame_errors += errors > 0;
    }
    std::printf("{\"size\":%d,\"ebn0_db\":%g,\"frames\":%d,\"bit_errors\":%ld,"
                "\"frame_errors\":%ld,\"seconds\":%.6f}\n",
                size, ebn0_db, frames, bit_errors, frame_errors, double(ticks) / CLOCKS_PER_SEC);
}

int main(int argc, char **argv) try {
    const std::string mode = argc > 1 ? argv[1] : "";
    if (mode == "encode" && argc == 2)
        encode();
    else if (mode == "decode" && (argc == 7 || argc == 8))
        decode(std::stoi(argv[2]), std::stod(argv[3]), std::stoi(argv[4]), std::stoi(argv[5]),
               std::stoi(argv[6]), argc == 8 ? std::stod(argv[7]) : 0.75);
    else
        throw std::invalid_argument(
            "expected `encode` or `decode K EBN0_DB FRAMES ITERATIONS SEED [EXTRINSIC_SCALE]`");
} catch (const std::exception &error) {
    std::cerr << "itpp_turbo: " << error.what() << '\n';
    return 2;
}
