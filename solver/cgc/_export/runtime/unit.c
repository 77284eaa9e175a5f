/* The FMI 2.0 interface. All is in this one file, so it compiles without the standard's headers. */
#ifdef fmi2Functions_h
#define FMI(type, name) type name
#else
typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error, fmi2Fatal, fmi2Pending } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef enum {
    fmi2DoStepStatus, fmi2PendingStatus, fmi2LastSuccessfulTime, fmi2Terminated
} fmi2StatusKind;
typedef struct {
    void (*logger)(void *, const char *, fmi2Status, const char *, const char *, ...);
    void *(*allocateMemory)(size_t, size_t);
    void (*freeMemory)(void *);
    void (*stepFinished)(void *, fmi2Status);
    void *componentEnvironment;
} fmi2CallbackFunctions;
typedef struct {
    int newDiscreteStatesNeeded, terminateSimulation, nominalsOfContinuousStatesChanged;
    int valuesOfContinuousStatesChanged, nextEventTimeDefined;
    double nextEventTime;
} fmi2EventInfo;
#ifndef FMI2_FUNCTION_PREFIX
#define FMI2_FUNCTION_PREFIX
#endif
#define JOINED(a, b) a##b
#define PREFIXED(a, b) JOINED(a, b)
#if defined _WIN32 || defined __CYGWIN__
#define FMI(type, name) __declspec(dllexport) type PREFIXED(FMI2_FUNCTION_PREFIX, name)
#else
#define FMI(type, name) type PREFIXED(FMI2_FUNCTION_PREFIX, name)
#endif
#endif

enum {
    LEVELS = 5,          /* of extrapolation, and so the order of a step */
    INPUT_ORDERS = 3,    /* derivatives that an input may be given */
    MOST_STEPS = 2000000 /* in one fmi2DoStep, past which the model chatters or blows up */
};
static const double TOLERANCE = 1e-7; /* unless a tighter one is asked for */
static const double LEAST_SIZE = 1e-3; /* of a state's size in the fit: below it errors are absolute */
static const double SWITCH_ALLOWANCE = 10; /* switches are few, and their errors do not add up */

/* All that changes. A value's reference is its place, and the time is first. */
typedef struct {
    double values[VALUES], input_rates[INPUTS + 1][INPUT_ORDERS];
    double step, tolerance;
    int next_jump, is_current;
} Snapshot;

typedef struct {
    Snapshot now;
    char name[128];
    void (*logger)(void *, const char *, fmi2Status, const char *, const char *, ...);
    void *environment;
    double jacobian[STATES + 1][STATES + 1], factor[STATES + 1][STATES + 1];
} Unit;

static fmi2Status refuse(const Unit *unit, const char *message, double number)
{
    char text[200];
    snprintf(text, sizeof text, message, number);
    if (unit && unit->logger) {
        unit->logger(unit->environment, unit->name, fmi2Error, "logStatusError", text);
    }
    return fmi2Error;
}

static void reset(Unit *unit)
{
    memset(&unit->now, 0, sizeof unit->now);
    memcpy(unit->now.values, START, sizeof START);
    unit->now.tolerance = TOLERANCE;
}

static const double *current(Unit *unit)
{
    double *values = unit->now.values;
    if (!unit->now.is_current) {
        model_rates(values, values + FIRST_RATE);
        model_outputs(values, values + FIRST_OUTPUT);
        unit->now.is_current = 1;
    }
    return values;
}

/* Apply the jumps that are due. Those at one time all start from the states before any of them. */
static int jump(Unit *unit)
{
    Snapshot *now = &unit->now;
    double amounts[JUMPS + 1];
    const int first = now->next_jump;
    while (now->next_jump < JUMPS && JUMP_TIMES[now->next_jump] <= now->values[0]) {
        const double time = JUMP_TIMES[now->next_jump];
        model_jumps(now->values, amounts);
        for (; now->next_jump < JUMPS && JUMP_TIMES[now->next_jump] == time; now->next_jump++) {
            now->values[FIRST_STATE + JUMP_STATES[now->next_jump]] += amounts[now->next_jump];
        }
        now->is_current = 0;
    }
    return now->next_jump > first;
}

/* Go to a time. The inputs follow their Taylor series about `origin`. */
static void move(Snapshot *now, const double *origin, double time)
{
    const double age = time - origin[0];
    now->values[0] = time;
    for (int i = 0; i < INPUTS; i++) {
        const double *rate = now->input_rates[i];
        const double rise = age * (rate[0] + age / 2 * (rate[1] + age / 3 * rate[2]));
        now->values[FIRST_INPUT + i] = origin[FIRST_INPUT + i] + rise;
    }
}

static void differentiate(Unit *unit, const double *rates)
{
    double *values = unit->now.values, moved[STATES + 1];
    for (int j = 0; j < STATES; j++) {
        const double x = values[FIRST_STATE + j];
        const double change = 1e-7 * (fabs(x) + LEAST_SIZE * SIZES[j]);
        values[FIRST_STATE + j] = x + change;
        model_rates(values, moved);
        values[FIRST_STATE + j] = x;
        for (int i = 0; i < STATES; i++) {
            const double slope = (moved[i] - rates[i]) / change;
            unit->jacobian[i][j] = isfinite(slope) ? slope : 0;
        }
    }
}

/* The LU factors of 1 - hJ. Row k of them is row order[k] of the matrix. */
static void factorise(Unit *unit, double h, int *order)
{
    double (*a)[STATES + 1] = unit->factor;
    for (int i = 0; i < STATES; i++) {
        order[i] = i;
        for (int j = 0; j < STATES; j++) a[i][j] = (i == j) - h * unit->jacobian[i][j];
    }
    for (int k = 0; k < STATES; k++) {
        for (int i = k + 1; i < STATES; i++) {
            const int row = order[i];
            if (fabs(a[row][k]) > fabs(a[order[k]][k])) order[i] = order[k], order[k] = row;
        }
        for (int i = k + 1; i < STATES; i++) {
            const double share = a[order[i]][k] /= a[order[k]][k];
            for (int j = k + 1; j < STATES; j++) a[order[i]][j] -= share * a[order[k]][j];
        }
    }
}

static void back_substitute(const Unit *unit, const int *order, const double *right, double *x)
{
    for (int i = 0; i < STATES; i++) {
        x[i] = right[order[i]];
        for (int j = 0; j < i; j++) x[i] -= unit->factor[order[i]][j] * x[j];
    }
    for (int i = STATES - 1; i >= 0; i--) {
        for (int j = i + 1; j < STATES; j++) x[i] -= unit->factor[order[i]][j] * x[j];
        x[i] /= unit->factor[order[i]][i];
    }
}

static double allowance(const Snapshot *now, int state)
{
    return now->tolerance * (fabs(now->values[FIRST_STATE + state]) + LEAST_SIZE * SIZES[state]);
}

/* Extrapolation takes the rates to be smooth, and does not look at the end of a step. So one that
   passes a switch or a corner may be wrong by its length times the change in the rates. */
static double switching_error(const Unit *unit, const double *origin, const double *first_rates,
                              double h, const double *result)
{
    double before[SWITCHES + 1], after[SWITCHES + 1], rates[STATES + 1], error = 0;
    int k = 0;
    Snapshot end = unit->now;
    move(&end, origin, end.values[0] + h);
    memcpy(end.values + FIRST_STATE, result, STATES * sizeof *result);
    model_switches(unit->now.values, before);
    model_switches(end.values, after);
    while (k < SWITCHES && before[k] == after[k]) k++;
    if (k == SWITCHES) return 0;
    model_rates(end.values, rates);
    for (int i = 0; i < STATES; i++) {
        const double damping = 1 + h * fabs(unit->jacobian[i][i]);
        const double doubt = h * fabs(rates[i] - first_rates[i]) / damping;
        error = fmax(error, doubt / (SWITCH_ALLOWANCE * allowance(&unit->now, i)));
    }
    return error;
}

/* One step of the linearly implicit Euler method with 1, 2, ... substeps, extrapolated to none. It
   suits stiff equations, and keeps its order with any Jacobian. It gives the error in tolerances. */
static double attempt(Unit *unit, const double *origin, const double *first_rates, double h,
                      double *result)
{
    double table[LEVELS][STATES + 1], rates[STATES + 1], change[STATES + 1], error = 0;
    const double *start = unit->now.values + FIRST_STATE;
    int order[STATES + 1];
    for (int level = 0; level < LEVELS; level++) {
        const double substep = h / (level + 1);
        Snapshot trial = unit->now;
        double *x = trial.values + FIRST_STATE;
        factorise(unit, substep, order);
        for (int k = 0; k <= level; k++) {
            move(&trial, origin, unit->now.values[0] + k * substep);
            if (k) model_rates(trial.values, rates);
            back_substitute(unit, order, k ? rates : first_rates, change);
            for (int i = 0; i < STATES; i++) x[i] += substep * change[i];
        }
        for (int i = 0; i < STATES; i++) {
            table[level][i] = x[i] - start[i];
            for (int k = level - 1; k >= 0; k--) {
                const double gain = (k + 1.0) / (level - k);
                table[k][i] = table[k + 1][i] + gain * (table[k + 1][i] - table[k][i]);
            }
        }
    }
    for (int i = 0; i < STATES; i++) {
        result[i] = start[i] + table[0][i];
        if (!isfinite(result[i])) return INFINITY;
        error = fmax(error, fabs(table[0][i] - table[1][i]) / allowance(&unit->now, i));
    }
    return fmax(error, switching_error(unit, origin, first_rates, h, result));
}

static fmi2Status integrate(Unit *unit, const double *origin, double end)
{
    Snapshot *now = &unit->now;
    double rates[STATES + 1], result[STATES + 1];
    int is_new = 1;
    for (int steps = 0; STATES && now->values[0] < end; steps++) {
        const double time = now->values[0], least = 4 * (nextafter(fabs(time), INFINITY) - fabs(time));
        const double wanted = fmin(now->step > 0 ? now->step : end - time, LONGEST_STEP);
        const double h = fmin(fmax(wanted, least), end - time);
        if (is_new) {
            model_rates(now->values, rates);
            differentiate(unit, rates);
        }
        const double error = attempt(unit, origin, rates, h, result);
        const double next = h * fmin(fmax(0.8 * pow(error, -1.0 / LEVELS), 0.1), 4);
        is_new = error <= 1 || (h <= least && isfinite(error));
        if (steps == MOST_STEPS || (!is_new && h <= fmax(least, 1e-200))) {
            return refuse(unit, "The states blow up, chatter or are undefined at time %g.", time);
        }
        now->step = is_new && h < wanted ? fmax(wanted, next) : next;
        if (is_new) {
            memcpy(now->values + FIRST_STATE, result, STATES * sizeof *result);
            move(now, origin, h < end - time ? time + h : end);
        }
    }
    move(now, origin, end);
    return fmi2OK;
}

FMI(const char *, fmi2GetTypesPlatform)(void) { return "default"; }

FMI(const char *, fmi2GetVersion)(void) { return "2.0"; }

FMI(void *, fmi2Instantiate)(const char *name, fmi2Type type, const char *guid, const char *folder,
                             const fmi2CallbackFunctions *functions, int visible, int logging)
{
    Unit *unit = (Unit *)calloc(1, sizeof(Unit));
    (void)type, (void)folder, (void)visible, (void)logging;
    if (!unit) return NULL;
    snprintf(unit->name, sizeof unit->name, "%s", name ? name : "");
    if (functions) unit->logger = functions->logger, unit->environment = functions->componentEnvironment;
    if (!guid || strcmp(guid, GUID)) {
        refuse(unit, "The model description is that of another unit.", 0);
        free(unit);
        return NULL;
    }
    reset(unit);
    return unit;
}

FMI(void, fmi2FreeInstance)(void *unit) { free(unit); }

FMI(fmi2Status, fmi2Reset)(void *unit) { return reset((Unit *)unit), fmi2OK; }

FMI(fmi2Status, fmi2SetupExperiment)(void *unit, int has_tolerance, double tolerance, double start,
                                     int has_stop, double stop)
{
    Snapshot *now = &((Unit *)unit)->now;
    (void)has_stop, (void)stop;
    if (has_tolerance && tolerance > 0) now->tolerance = fmax(fmin(tolerance, TOLERANCE), 1e-12);
    now->values[0] = start, now->is_current = 0, now->next_jump = 0;
    while (now->next_jump < JUMPS && JUMP_TIMES[now->next_jump] < start) now->next_jump++;
    return fmi2OK;
}

FMI(fmi2Status, fmi2GetReal)(void *c, const unsigned *references, size_t count, double *out)
{
    Unit *unit = (Unit *)c;
    for (size_t i = 0; i < count; i++) {
        const unsigned at = references[i];
        if (at >= VALUES) return refuse(unit, "There is no value reference %g.", at);
        out[i] = (at < FIRST_RATE ? unit->now.values : current(unit))[at];
    }
    return fmi2OK;
}

FMI(fmi2Status, fmi2SetReal)(void *c, const unsigned *references, size_t count, const double *in)
{
    Unit *unit = (Unit *)c;
    for (size_t i = 0; i < count; i++) {
        const unsigned at = references[i];
        if (at == 0 || at >= FIRST_RATE) return refuse(unit, "Value reference %g cannot be set.", at);
        unit->now.values[at] = in[i], unit->now.is_current = 0;
    }
    return fmi2OK;
}

FMI(fmi2Status, fmi2GetFMUstate)(void *unit, void **state)
{
    if (!*state && !(*state = malloc(sizeof(Snapshot)))) return fmi2Error;
    return *(Snapshot *)*state = ((Unit *)unit)->now, fmi2OK;
}

FMI(fmi2Status, fmi2SetFMUstate)(void *unit, void *state)
{
    return state ? (((Unit *)unit)->now = *(Snapshot *)state, fmi2OK) : fmi2Error;
}

FMI(fmi2Status, fmi2FreeFMUstate)(void *unit, void **state)
{
    (void)unit;
    if (state) free(*state), *state = NULL;
    return fmi2OK;
}

FMI(fmi2Status, fmi2NewDiscreteStates)(void *unit, fmi2EventInfo *info)
{
    memset(info, 0, sizeof *info);
    info->valuesOfContinuousStatesChanged = jump((Unit *)unit);
    info->nextEventTimeDefined = ((Unit *)unit)->now.next_jump < JUMPS;
    info->nextEventTime = JUMP_TIMES[((Unit *)unit)->now.next_jump];
    return fmi2OK;
}

FMI(fmi2Status, fmi2CompletedIntegratorStep)(void *unit, int is_final, int *event, int *stop)
{
    (void)unit, (void)is_final;
    return *event = *stop = 0, fmi2OK;
}

FMI(fmi2Status, fmi2SetTime)(void *unit, double time)
{
    Snapshot *now = &((Unit *)unit)->now;
    return now->values[0] = time, now->is_current = 0, fmi2OK;
}

FMI(fmi2Status, fmi2SetContinuousStates)(void *unit, const double *x, size_t count)
{
    Snapshot *now = &((Unit *)unit)->now;
    if (count != STATES) return refuse((Unit *)unit, "There are %g states.", STATES);
    for (size_t i = 0; i < count; i++) now->values[FIRST_STATE + i] = x[i];
    return now->is_current = 0, fmi2OK;
}

FMI(fmi2Status, fmi2GetContinuousStates)(void *unit, double *x, size_t count)
{
    if (count != STATES) return refuse((Unit *)unit, "There are %g states.", STATES);
    for (size_t i = 0; i < count; i++) x[i] = ((Unit *)unit)->now.values[FIRST_STATE + i];
    return fmi2OK;
}

FMI(fmi2Status, fmi2GetNominalsOfContinuousStates)(void *unit, double *sizes, size_t count)
{
    if (count != STATES) return refuse((Unit *)unit, "There are %g states.", STATES);
    for (size_t i = 0; i < count; i++) sizes[i] = SIZES[i];
    return fmi2OK;
}

FMI(fmi2Status, fmi2GetDerivatives)(void *unit, double *rates, size_t count)
{
    if (count != STATES) return refuse((Unit *)unit, "There are %g states.", STATES);
    return model_rates(((Unit *)unit)->now.values, rates), fmi2OK;
}

FMI(fmi2Status, fmi2GetEventIndicators)(void *unit, double *indicators, size_t count)
{
    if (count != INDICATORS) return refuse((Unit *)unit, "There are %g indicators.", INDICATORS);
    return model_indicators(((Unit *)unit)->now.values, indicators), fmi2OK;
}

FMI(fmi2Status, fmi2SetRealInputDerivatives)(void *c, const unsigned *references, size_t count,
                                             const int *orders, const double *rates)
{
    Unit *unit = (Unit *)c;
    for (size_t i = 0; i < count; i++) {
        const int input = (int)references[i] - FIRST_INPUT;
        if (input < 0 || input >= INPUTS || orders[i] < 1 || orders[i] > INPUT_ORDERS) {
            return refuse(unit, "Only an input takes derivatives, up to order %g.", INPUT_ORDERS);
        }
        unit->now.input_rates[input][orders[i] - 1] = rates[i];
    }
    return fmi2OK;
}

/* A jump at the end of a step belongs to the next, so a state read then is that from before it. */
FMI(fmi2Status, fmi2DoStep)(void *c, double time, double length, int is_final)
{
    Unit *unit = (Unit *)c;
    Snapshot *now = &unit->now;
    const double end = time + length;
    double origin[VALUES];
    (void)is_final;
    if (!(length >= 0 && isfinite(end))) return refuse(unit, "A step cannot be %g long.", length);
    now->values[0] = time, now->is_current = 0;
    memcpy(origin, now->values, sizeof origin);
    while (now->values[0] < end) {
        jump(unit);
        const double due = JUMP_TIMES[now->next_jump];
        if (integrate(unit, origin, due < end - 1e-9 * length ? due : end)) return fmi2Error;
    }
    memset(now->input_rates, 0, sizeof now->input_rates);
    return fmi2OK;
}

FMI(fmi2Status, fmi2GetRealStatus)(void *unit, fmi2StatusKind kind, double *time)
{
    *time = ((Unit *)unit)->now.values[0];
    return kind == fmi2LastSuccessfulTime ? fmi2OK : fmi2Discard;
}

FMI(fmi2Status, fmi2GetBooleanStatus)(void *unit, fmi2StatusKind kind, int *is_so)
{
    (void)unit;
    return *is_so = 0, kind == fmi2Terminated ? fmi2OK : fmi2Discard;
}

/* The rest of the interface has nothing to do, or is not offered by the model description. */
#if defined __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif
#define ANSWER(name, status, ...) FMI(fmi2Status, name)(__VA_ARGS__) { return status; }
#define NO_VALUES(name, type) \
    ANSWER(name, count ? fmi2Error : fmi2OK, void *c, const unsigned *at, size_t count, type values)
ANSWER(fmi2SetDebugLogging, fmi2OK, void *c, int on, size_t count, const char *const *categories)
ANSWER(fmi2EnterInitializationMode, fmi2OK, void *c)
ANSWER(fmi2ExitInitializationMode, fmi2OK, void *c)
ANSWER(fmi2EnterEventMode, fmi2OK, void *c)
ANSWER(fmi2EnterContinuousTimeMode, fmi2OK, void *c)
ANSWER(fmi2Terminate, fmi2OK, void *c)
NO_VALUES(fmi2GetInteger, int *)
NO_VALUES(fmi2GetBoolean, int *)
NO_VALUES(fmi2GetString, const char **)
NO_VALUES(fmi2SetInteger, const int *)
NO_VALUES(fmi2SetBoolean, const int *)
NO_VALUES(fmi2SetString, const char *const *)
ANSWER(fmi2SerializedFMUstateSize, fmi2Error, void *c, void *state, size_t *size)
ANSWER(fmi2SerializeFMUstate, fmi2Error, void *c, void *state, char *bytes, size_t size)
ANSWER(fmi2DeSerializeFMUstate, fmi2Error, void *c, const char *bytes, size_t size, void **state)
ANSWER(fmi2GetDirectionalDerivative, fmi2Error, void *c, const unsigned *unknowns, size_t count,
       const unsigned *knowns, size_t known_count, const double *seed, double *out)
ANSWER(fmi2GetRealOutputDerivatives, fmi2Error, void *c, const unsigned *at, size_t count,
       const int *orders, double *out)
ANSWER(fmi2CancelStep, fmi2Error, void *c)
ANSWER(fmi2GetStatus, fmi2Discard, void *c, fmi2StatusKind kind, fmi2Status *out)
ANSWER(fmi2GetIntegerStatus, fmi2Discard, void *c, fmi2StatusKind kind, int *out)
ANSWER(fmi2GetStringStatus, fmi2Discard, void *c, fmi2StatusKind kind, const char **out)
