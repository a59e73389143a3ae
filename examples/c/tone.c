// Puts a tone through the bit-exact model of an FFT, and prints the bins that are not nearly empty.
// docs/c.md has the command that builds it.

#include <math.h>
#include <stdio.h>

#include "ofdmgen.h"

enum { SIZE = 128, TONE = 5 };

static int fail(OfdmgenModel *model) {
  fprintf(stderr, "error: %s\n", ofdmgen_error());
  ofdmgen_close(model);
  return 2;
}

int main(void) {
  OfdmgenModel *fft = ofdmgen_open("fft-64", "params.size=128");
  if (!fft) return fail(fft);

  for (int n = 0; n < SIZE; n++) {
    double angle = 2 * acos(-1) * TONE * n / SIZE;
    double sample[2] = {0.5 * cos(angle), 0.5 * sin(angle)};
    if (ofdmgen_send(fft, "s_axis", sample, 2, 0, n == SIZE - 1) < 0) return fail(fft);
  }

  double bins[2 * SIZE];
  if (ofdmgen_receive(fft, "m_axis", bins, 2 * SIZE, NULL, NULL, NULL) < 0) return fail(fft);
  for (int k = 0; k < SIZE; k++) {
    double magnitude = hypot(bins[2 * k], bins[2 * k + 1]);
    if (magnitude > 0.5) printf("bin %d: %.1f\n", k, magnitude);
  }
  ofdmgen_close(fft);
  return 0;
}
