/* The made-up libcuda.so.1. library.py writes entries.h, which has an ENTRY for each call. */

#include <string.h>
#include <time.h>

#include <cuda_runtime_api.h>

/* From the Python that has loaded this library. */
extern int Py_IsInitialized(void), PyGILState_Ensure(void);
extern void PyGILState_Release(int);
extern int PyRun_SimpleStringFlags(const char *, void *);

/* Both are set by library.py. */
int (*answer)(const char *call, const long *arguments, double *stall);
int answer_at_exit;

static void wait_seconds(double seconds) {
    struct timespec left = {seconds, (seconds - (time_t)seconds) * 1e9};
    while (nanosleep(&left, &left))
        ;
}

/* A slow call stalls here. Python would let go of the GIL, even if the caller holds it. */
static int forward(const char *call, const long *arguments) {
    if (!Py_IsInitialized()) {
        while (answer_at_exit == cudaErrorNotReady && strstr("cudaFree cuModuleUnload", call))
            wait_seconds(1);
        return answer_at_exit == cudaErrorNotReady ? cudaSuccess : answer_at_exit;
    }
    if (!answer) {
        int held = PyGILState_Ensure();
        PyRun_SimpleStringFlags("__import__('emulator.driver.library').driver.library.connect()", 0);
        PyGILState_Release(held);
    }
    double stall = 0;
    int status = answer ? answer(call, arguments, &stall) : cudaErrorUnknown;
    if (stall > 0)
        wait_seconds(stall);
    return status;
}

/* No call takes a float, or more than eleven words. */
#define ENTRY(symbol, call)                                                                \
    int symbol(long a, long b, long c, long d, long e, long f, long g, long h, long i, long j, \
               long k) {                                                                   \
        return forward(#call, (long[]){a, b, c, d, e, f, g, h, i, j, k});                  \
    }
#include "entries.h"

void describe_device(struct cudaDeviceProp *device, const char *name, const char *uuid, int major,
                     int minor) {
    *device = (struct cudaDeviceProp){.major = major, .minor = minor};
    strncpy(device->name, name, sizeof device->name - 1);
    memcpy(device->uuid.bytes, uuid, sizeof device->uuid.bytes);
}
