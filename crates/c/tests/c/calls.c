// Uses every call of the library, well and badly. It prints each check that fails.

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "ofdmgen.h"

#define CHECK(condition) ((condition) ? 0 : printf("line %d: %s; %s\n", __LINE__, #condition, ofdmgen_error()))
#define REFUSED(call, words) CHECK((call) == -1 && strstr(ofdmgen_error(), words))

static void a_product_in_pieces(void) {
  OfdmgenModel *model = ofdmgen_open("vector-product-16",
                                     "params.length=2\noverflow_flag=true\nformats={ coefficient = 's4.0', "
                                     "sample = 's4.0', estimate = 's4.1', overflow = 'saturate' }\n");
  // The mean of conj(1 + 2j) * 3 and conj(2) * (1 - j) is 2.5 - 4j. That of 7 * 7 does not fit.
  const int64_t codes[] = {1, 2, 3, 0, 2, 0, 1, -1};
  const double loud[] = {7, 0, 7.2, 0, 100, 0, 7, 0};
  double values[4];
  int64_t code;
  int32_t last;
  uint64_t flags;
  CHECK(ofdmgen_fields(model, "s_axis") == 4 && ofdmgen_fields(model, "m_axis") == 2);
  CHECK(ofdmgen_send_codes(model, "s_axis", codes, 3, 0, 0) == 0);
  CHECK(ofdmgen_receive(model, "m_axis", values, 4, NULL, NULL, NULL) == 0);
  CHECK(ofdmgen_send_codes(model, "s_axis", codes + 3, 5, 0, 1) == 0);
  CHECK(ofdmgen_send(model, "s_axis", loud, 8, 0, 0) == 1);
  CHECK(ofdmgen_receive(model, "m_axis", values, 4, NULL, &last, &flags) == 2);
  CHECK(values[0] == 2.5 && values[1] == -4 && last && flags == 0);
  CHECK(ofdmgen_receive_codes(model, "m_axis", &code, 1, NULL, &last, &flags) == 1 && code == 15 && !last);
  CHECK(ofdmgen_receive_codes(model, "m_axis", &code, 1, NULL, &last, &flags) == 1 && code == 0 && last && flags == 1);
  CHECK(ofdmgen_overflows(model, "estimate") == 1 && ofdmgen_overflows(model, NULL) == 1);
  CHECK(ofdmgen_overflows(model, "sample") == 0);
  CHECK(ofdmgen_send(model, "s_axis", loud, 8, 0, 0) == 1 && ofdmgen_reset(model) == 0);
  CHECK(ofdmgen_overflows(model, NULL) == 0 && ofdmgen_receive(model, "m_axis", values, 4, NULL, NULL, NULL) == 0);
  ofdmgen_close(model);
}

static void a_tagged_frame_of_any_length(void) {
  OfdmgenModel *model = ofdmgen_open("route-tags", "params.beats=any");
  int64_t codes[8] = {1, 2, 3, 4, 5, 6};
  uint32_t tag;
  CHECK(strcmp(ofdmgen_warnings(model), "") == 0);
  CHECK(ofdmgen_send_codes(model, "s_axis", codes, 6, 1, 0) == 0);
  CHECK(ofdmgen_send_codes(model, "s_axis", NULL, 0, 0, 1) == 0);
  CHECK(ofdmgen_receive_codes(model, "m_axis", codes, 8, NULL, NULL, NULL) == 0);
  CHECK(ofdmgen_receive_codes(model, "m_axis_out1", codes + 2, 6, &tag, NULL, NULL) == 6 && codes[7] == 6 && tag == 1);
  REFUSED(ofdmgen_send_codes(model, "s_axis", codes, 3, 0, 1), "a multiple of 2");
  ofdmgen_close(model);
}

static void bad_arguments(void) {
  OfdmgenModel *model = ofdmgen_open("fft-64", NULL);
  double values[2] = {0, NAN};
  const int64_t large = 2048;
  CHECK(!ofdmgen_open("fft-65", NULL) && strstr(ofdmgen_error(), "neither a file nor a preset"));
  CHECK(!ofdmgen_open("fft-64", "params.size=1") && strstr(ofdmgen_error(), "size"));
  CHECK(!ofdmgen_open(NULL, NULL) && !ofdmgen_open("\xff", NULL) && !ofdmgen_warnings(NULL));
  REFUSED(ofdmgen_reset(NULL), "the model is NULL");
  REFUSED(ofdmgen_fields(model, NULL), "`port` is NULL");
  REFUSED(ofdmgen_overflows(model, "reslut"), "result");
  REFUSED(ofdmgen_send(model, "m_axis", values, 1, 0, 0), "no such port");
  REFUSED(ofdmgen_send(model, "s_axis", NULL, 1, 0, 0), "NULL");
  REFUSED(ofdmgen_send(model, "s_axis", values, -1, 0, 0), "no array has -1");
  REFUSED(ofdmgen_send(model, "s_axis", values, INT64_MAX, 0, 0), "no array has");
  REFUSED(ofdmgen_send(model, "s_axis", values, 2, 0, 0), "values[1] is NaN");
  REFUSED(ofdmgen_send(model, "s_axis", values, 1, 1, 0), "tag 1");
  REFUSED(ofdmgen_send(model, "s_axis", values, 1, 0, 1), "cut short: it has 1 numbers");
  REFUSED(ofdmgen_send_codes(model, "s_axis", &large, 1, 0, 0), "2048 does not fit `re0` (s1.11)");
  REFUSED(ofdmgen_receive(model, "s_axis", values, 2, NULL, NULL, NULL), "no such port");
  REFUSED(ofdmgen_receive(model, "m_axis", NULL, 2, NULL, NULL, NULL), "NULL");
  ofdmgen_close(model);
  ofdmgen_close(NULL);
}

int main(void) {
  a_product_in_pieces();
  a_tagged_frame_of_any_length();
  bad_arguments();
  puts("done");
  return 0;
}
