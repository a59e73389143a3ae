// The RTL of wifi-receiver on Verilator at its fastest: a sample is on offer in every cycle, and nothing is traced.
//
//   verilator --cc --exe --build -O3 --x-assign fast --x-initial fast --top-module wifi_receiver RTL verilator_wifi.cpp
//   Vwifi_receiver FOLDER
//
// Reads packets.ci16, which the example `wifi_speed` writes, and fails unless its octets equal octets.u8. Prints one
// JSON line, in which `seconds` is the CPU time for a sample.

#include <cstdint>
#include <cstdio>
#include <cstring>
#include <ctime>
#include <fstream>
#include <iterator>
#include <string>

#include "Vwifi_receiver.h"

// More than the receiver takes to give out its last packet.
constexpr int DRAIN_CYCLES = 4000;

static std::string read(const std::string &path) {
    std::ifstream file(path, std::ios::binary);
    return {std::istreambuf_iterator<char>(file), {}};
}

int main(int argc, char **argv) {
    const std::string folder = argc == 2 ? argv[1] : "";
    const std::string bytes = read(folder + "/packets.ci16");
    const std::size_t samples = bytes.size() / sizeof(std::uint32_t);
    if (samples == 0) {
        std::fprintf(stderr, "verilator_wifi: expected a FOLDER with packets.ci16\n");
        return 2;
    }

    Vwifi_receiver top;
    std::string octets;
    long cycles = 0;
    // Tells whether the cycle has taken a sample.
    const auto cycle = [&] {
        top.aclk = 0;
        top.eval();
        const bool is_taken = top.s_axis_tvalid && top.s_axis_tready;
        if (top.aresetn && top.m_axis_tvalid) octets += static_cast<char>(top.m_axis_tdata);
        top.aclk = 1;
        top.eval();
        cycles++;
        return is_taken;
    };
    top.aresetn = top.s_axis_tvalid = top.s_axis_tlast = 0;
    top.m_axis_tready = top.m_axis_header_tready = 1;
    for (int n = 0; n < 4; n++) cycle();
    top.aresetn = 1;

    const std::clock_t start = std::clock();
    top.s_axis_tvalid = 1;
    for (std::size_t sample = 0; sample < samples; sample += cycle())
        std::memcpy(&top.s_axis_tdata, &bytes[sample * sizeof(std::uint32_t)], sizeof(std::uint32_t));
    top.s_axis_tvalid = 0;
    for (int n = 0; n < DRAIN_CYCLES; n++) cycle();
    const double seconds = double(std::clock() - start) / CLOCKS_PER_SEC;

    if (octets != read(folder + "/octets.u8")) {
        std::fprintf(stderr, "verilator_wifi: the octets differ from ofdmgen's\n");
        return 2;
    }
    std::printf("{\"seconds\":%e,\"cycles\":%f}\n", seconds / samples, double(cycles) / samples);
}
