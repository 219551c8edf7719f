/* Minimises |Ax - b|^2 / 2 + |x|_1 - |x|_2 through the C interface. `make test-c` builds and runs it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "dcopt.h"

enum { ROWS = 20, COLUMNS = 50 };

#define NUMBER(key, value) {.name = key, .type = DCOPT_NUMBER, .number = value}
#define INTEGER(key, value) {.name = key, .type = DCOPT_INTEGER, .integer = value}
#define HANDLE(key, value) {.name = key, .type = DCOPT_HANDLE, .integer = value}
#define ARRAY(key, kind, array) {.name = key, .type = kind, .data = array, .integer = sizeof array / sizeof *array}
#define ARGS(...) (dcopt_arg[]){__VA_ARGS__}, sizeof (dcopt_arg[]){__VA_ARGS__} / sizeof(dcopt_arg)

static void check(int32_t code)
{
    if (code != DCOPT_OK) {
        fprintf(stderr, "dcopt error %d: %s\n", (int)code, dcopt_last_error());
        exit(EXIT_FAILURE);
    }
}

static dcopt_handle create(const char *kind, const dcopt_arg *args, int32_t count)
{
    dcopt_handle made;
    check(dcopt_create(kind, args, count, &made));
    return made;
}

static int32_t report(dcopt_call *call)
{
    printf("iteration %2.0f  objective %.6f\n", call->y[0], call->y[1]);
    return DCOPT_DONE;
}

static double uniform(void)
{
    static uint32_t state = 1;
    state = state * 1664525u + 1013904223u;
    return state / 2147483648.0 - 1;
}

int main(void)
{
    static double A[ROWS * COLUMNS], b[ROWS], x[COLUMNS], truth[COLUMNS] = {[3] = 20, [17] = -30, [41] = 15};
    for (int i = 0; i < ROWS * COLUMNS; i++) {
        A[i] = uniform();
        b[i / COLUMNS] += A[i] * truth[i % COLUMNS];
    }

    dcopt_handle matrix = create("dense", ARGS(ARRAY("entries", DCOPT_DOUBLES, A), INTEGER("rows", ROWS), INTEGER("columns", COLUMNS)));
    dcopt_handle terms[] = {
        create("LeastSquares", ARGS(HANDLE("A", matrix), ARRAY("b", DCOPT_DOUBLES, b))),
        create("L1", ARGS(NUMBER("lam", 1))),
        create("L2", ARGS(NUMBER("lam", 1))),
    };
    double weights[] = {1, 1, -1};
    dcopt_handle objective = create("sum", ARGS(ARRAY("terms", DCOPT_INT64S, terms), ARRAY("weights", DCOPT_DOUBLES, weights)));

    /* ISO C has no cast from a function pointer to a data pointer. */
    union { dcopt_callback function; const void *data; } callback = {report};
    dcopt_handle result;
    check(dcopt_run("minimize", ARGS(HANDLE("objective", objective), {.name = "callback", .type = DCOPT_CALLBACK, .data = callback.data}), &result));

    dcopt_summary summary;
    const char *message;
    int64_t length;
    check(dcopt_summarise(result, 0, &summary));
    check(dcopt_read(result, "x", 0, x, COLUMNS, &length));
    check(dcopt_text(result, "message", 0, &message));
    printf("%s Optimality %.1e.\n", message, summary.optimality);

    int recovered = summary.status == 0;
    for (int j = 0; j < length; j++) {
        if (x[j] != 0)
            printf("x[%2d] = %8.4f  (truth %g)\n", j, x[j], truth[j]);
        recovered &= fabs(x[j] - truth[j]) < 0.5;
    }

    dcopt_handle all[] = {result, objective, terms[0], terms[1], terms[2], matrix};
    for (size_t k = 0; k < sizeof all / sizeof *all; k++)
        check(dcopt_release(all[k]));
    return recovered ? EXIT_SUCCESS : EXIT_FAILURE;
}
