// The bit-exact models of ofdmgen, behind the ports of their hardware. cbindgen writes this file from src/ffi.rs.
//
// A call that fails gives -1 or NULL, and `ofdmgen_error` then says why. Strings are UTF-8 and end in a zero.
// A model is for one thread at a time. A pointer that is not NULL must be valid; NULL is an error unless a call allows it.

#ifndef OFDMGEN_H
#define OFDMGEN_H

#include <stdint.h>

// A design's model, with its state.
typedef struct OfdmgenModel OfdmgenModel;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Why this thread's latest failed call failed. The text lasts until the next one fails.
const char *ofdmgen_error(void);

// The model of a design file, a generated folder or a preset, just after reset.
// `settings` is NULL, or has an assignment such as `params.size=128` on each line.
struct OfdmgenModel *ofdmgen_open(const char *design, const char *settings);

// Frees a model. NULL is allowed.
void ofdmgen_close(struct OfdmgenModel *model);

// What the user should know of the design, a line each. The text lasts as long as the model.
const char *ofdmgen_warnings(struct OfdmgenModel *model);

// Forgets every frame, load and count, as `aresetn` does. Gives 0.
int64_t ofdmgen_reset(struct OfdmgenModel *model);

// The numbers in a beat of a port such as `s_axis`. A complex value is two, the real part first.
int64_t ofdmgen_fields(struct OfdmgenModel *model, const char *port);

// Gives an input port its next `count` numbers, which are rounded half-even and saturated. Gives how many were clipped.
// They may be part of a frame, or several. A frame takes the `tag` of the call that starts it.
// `last` is `tlast`: it ends a frame of any length, and any other must end there by itself.
int64_t ofdmgen_send(struct OfdmgenModel *model,
                     const char *port,
                     const double *values,
                     int64_t count,
                     uint32_t tag,
                     int32_t last);

// The same for raw codes, which must fit their formats. Gives 0.
int64_t ofdmgen_send_codes(struct OfdmgenModel *model,
                           const char *port,
                           const int64_t *codes,
                           int64_t count,
                           uint32_t tag,
                           int32_t last);

// Takes up to `capacity` numbers from an output port, and none beyond the end of a frame. Gives how many: 0 if none wait.
// Unless NULL, `tag` gets the frame's, `last` whether it has ended, and `flags` then its status flags, the first lowest.
int64_t ofdmgen_receive(struct OfdmgenModel *model,
                        const char *port,
                        double *values,
                        int64_t capacity,
                        uint32_t *tag,
                        int32_t *last,
                        uint64_t *flags);

// The same for raw codes, which are exact at any width.
int64_t ofdmgen_receive_codes(struct OfdmgenModel *model,
                              const char *port,
                              int64_t *codes,
                              int64_t capacity,
                              uint32_t *tag,
                              int32_t *last,
                              uint64_t *flags);

// How often a signal has overflowed since reset, or with NULL all signals together.
int64_t ofdmgen_overflows(struct OfdmgenModel *model, const char *signal);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* OFDMGEN_H */
