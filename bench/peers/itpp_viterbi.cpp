// IT++'s soft Viterbi decoder for the K = 7 code of 802.11a: a peer for speed and error rate.
//
//   g++ -O3 -march=native itpp_viterbi.cpp -o itpp_viterbi -litpp
//   itpp_viterbi BITS EBN0_DB FRAMES [--send]
//
// Sends terminated blocks at rate 1/2 as BPSK over AWGN. Prints one JSON line, in which `seconds`
// is the CPU time of decoding alone. With --send it decodes nothing, and prints a line for each step
// of the trellis: the bit, and the two values received.

#include <itpp/itcomm.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>

int main(int argc, char **argv) {
    const int size = argc >= 4 ? std::atoi(argv[1]) : 0, frames = argc >= 4 ? std::atoi(argv[3]) : 0;
    if (size < 1 || frames < 1) {
        std::fputs("usage: itpp_viterbi BITS EBN0_DB FRAMES [--send]\n", stderr);
        return 2;
    }
    const bool only_sends = argc == 5;
    const double deviation = std::pow(10, -std::atof(argv[2]) / 20);
    itpp::Convolutional_Code code;
    code.set_generator_polynomials(itpp::ivec("0133 0171"), 7);
    itpp::RNG_reset(1);

    long bit_errors = 0;
    std::clock_t ticks = 0;
    for (int frame = 0; frame < frames; frame++) {
        itpp::bvec block = itpp::randb(size), decoded;
        itpp::vec received = itpp::BPSK().modulate_bits(code.encode_tail(block));
        received += deviation * itpp::randn(received.size());
        if (only_sends) {
            for (int step = 0; 2 * step < received.size(); step++) {
                std::printf("%d,%.3f,%.3f\n", step < size && block[step] == 1, received[2 * step], received[2 * step + 1]);
            }
            continue;
        }
        const std::clock_t start = std::clock();
        code.decode_tail(received, decoded);
        ticks += std::clock() - start;
        bit_errors += itpp::BERC::count_errors(block, decoded);
    }
    if (only_sends) {
        return 0;
    }
    std::printf("{\"bits\":%ld,\"bit_errors\":%ld,\"seconds\":%.6f}\n",
                long(size) * frames, bit_errors, double(ticks) / CLOCKS_PER_SEC);
}
