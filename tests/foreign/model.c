/* A house, a battery and a PV panel behind both FMI 2.0 and FMI 3.0. Value references index `v`. */
#include <math.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { OUTDOOR, SET, ACTIVE, DIRECT, ROOM, HEAT, POWER, GAS, UA, FAULT, TIME, STEPS, CHARGE, SOC, SUN, PV, SCALE,
       VALVE, IN, OUT = IN + 3, COUNT = OUT + 3 };

static double v[COUNT] = {[OUTDOOR] = 273.15, [ROOM] = 293.15, [UA] = 100, [SOC] = 0.5, [SCALE] = 1, [IN] = 1, 2, 3};
static void (*log2_)(void *, const char *, int, const char *, const char *, ...);
static void (*log3_)(void *, int, const char *, const char *);

static int step(double time, double seconds) {
    if (v[FAULT] == 1 && log2_) log2_(0, "model", 3, "logStatusError", "pipe %d froze", 7);
    if (v[FAULT] == 1 && log3_) log3_(0, 3, "logStatusError", "pipe 7 froze");
    if (v[FAULT] == 1 || fabs(time - v[TIME]) > 1e-6) return 3;
    if (v[FAULT] == 2) raise(SIGKILL);
    if (v[FAULT] == 3) sleep(600);
    if (v[FAULT] == 4) v[ROOM] = NAN;
    puts("chatter");
    double wanted = v[ACTIVE] ? v[SET] : 292.15;
    v[HEAT] = fmin(fmax(5000 * (wanted - v[ROOM]), 0), 8000) * (v[FAULT] != 6) + v[DIRECT] + 8000 * v[VALVE];
    v[ROOM] += seconds * (v[HEAT] - v[UA] * (v[ROOM] - v[OUTDOOR])) / 5e6;
    v[POWER] = fabs(v[HEAT]) / 4;
    v[GAS] += 1000 * seconds;
    v[SOC] += (v[CHARGE] > 0 ? 0.95 : 1 / 0.95) * v[CHARGE] * seconds / 36e6;
    v[PV] = 2 * v[SUN];
    for (int i = 0; i < 3; i++) v[OUT + i] = v[SCALE] * v[IN + i];
    v[TIME] += seconds;
    v[STEPS]++;
    return 0;
}

#define EACH(action) \
    for (size_t i = 0, k = 0; i < n; i++) \
        for (unsigned at = refs[i]; at < refs[i] + (refs[i] >= IN ? 3 : 1); at++, k++) action; \
    return 0;
#define ACCESS(prefix, name, type) \
    int prefix##Get##name(void *c, const unsigned *refs, size_t n, type *x) { EACH(x[k] = v[at]) } \
    int prefix##Set##name(void *c, const unsigned *refs, size_t n, const type *x) { EACH(v[at] = x[k]) }

ACCESS(fmi2, Real, double) ACCESS(fmi2, Integer, int) ACCESS(fmi2, Boolean, int)
ACCESS(fmi3, Float64, double) ACCESS(fmi3, Float32, float) ACCESS(fmi3, Int32, int32_t) ACCESS(fmi3, Boolean, bool)

const char *fmi2GetTypesPlatform(void) { return "default"; }
const char *fmi2GetVersion(void) { return "2.0"; }
void *fmi2Instantiate(char *name, int type, char *guid, char *uri, void **callbacks) { log2_ = *callbacks; return v; }
int fmi2SetupExperiment(void *c, int has_tolerance, double tolerance, double start) { v[TIME] = start; return 0; }
int fmi2DoStep(void *c, double time, double seconds) { return step(time, seconds); }

void *fmi3InstantiateCoSimulation(char *name, char *token, char *path, bool a, bool b, bool c, bool d, void *refs,
                                  size_t n, void *environment, void *log) { log3_ = log; return v; }
int fmi3EnterInitializationMode(void *c, bool has, double tolerance, double start) { v[TIME] = start; return 0; }
int fmi3DoStep(void *c, double time, double seconds, bool keep, bool *event, bool *end, bool *early, double *last) {
    *end = v[FAULT] == 5;
    *last = time;
    return step(time, seconds);
}
