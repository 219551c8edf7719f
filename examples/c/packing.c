/* Packs four equal circles into the unit square, as a program of expressions. `make test-c` builds and runs it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "dcopt.h"

#define INTEGER(key, value) {.name = key, .type = DCOPT_INTEGER, .integer = value}
#define HANDLE(key, value) {.name = key, .type = DCOPT_HANDLE, .integer = value}
#define ARRAY(key, kind, array) {.name = key, .type = kind, .data = array, .integer = sizeof array / sizeof *array}
#define ARGS(...) (dcopt_arg[]){__VA_ARGS__}, sizeof (dcopt_arg[]){__VA_ARGS__} / sizeof(dcopt_arg)

/* The instructions in order, so that the code can name its operands. */
enum { CENTRES, RADIUS, ONE, FIRST, SECOND, GAPS, DISTANCES, DIAMETER, FAR_SIDE, APART, ABOVE, BELOW };

static const double numbers[] = {1};

/* The operation, the counts of operands and of parameters, the operands, the parameters. */
static const int64_t code[] = {
    DCOPT_OP_VARIABLE, 0, 3, 0, 4, 2,
    DCOPT_OP_VARIABLE, 0, 1, 0,
    DCOPT_OP_CONSTANT, 0, 2, 0, 0,
    DCOPT_OP_GATHER, 1, 15, CENTRES, 2, 6, 2, 0, 1, 0, 1, 0, 1, 2, 3, 2, 3, 4, 5,
    DCOPT_OP_GATHER, 1, 15, CENTRES, 2, 6, 2, 2, 3, 4, 5, 6, 7, 4, 5, 6, 7, 6, 7,
    DCOPT_OP_SUBTRACT, 2, 0, FIRST, SECOND,
    DCOPT_OP_NORM, 1, 1, GAPS, 1,
    DCOPT_OP_ADD, 2, 0, RADIUS, RADIUS,
    DCOPT_OP_SUBTRACT, 2, 0, ONE, RADIUS,
    DCOPT_OP_GREATER_EQUAL, 2, 0, DISTANCES, DIAMETER,
    DCOPT_OP_GREATER_EQUAL, 2, 0, CENTRES, RADIUS,
    DCOPT_OP_LESS_EQUAL, 2, 0, CENTRES, FAR_SIDE,
};

static void check(int32_t outcome)
{
    if (outcome != DCOPT_OK) {
        fprintf(stderr, "dcopt error %d: %s\n", (int)outcome, dcopt_last_error());
        exit(EXIT_FAILURE);
    }
}

int main(void)
{
    dcopt_handle program, result;
    check(dcopt_create("program", ARGS(
        ARRAY("code", DCOPT_INT64S, code), ARRAY("numbers", DCOPT_DOUBLES, numbers),
        {.name = "names", .type = DCOPT_TEXT, .data = "centres\nradius"}), &program));

    const int64_t constraints[] = {APART, ABOVE, BELOW};
    check(dcopt_run("maximize", ARGS(
        HANDLE("program", program), INTEGER("objective", RADIUS), ARRAY("constraints", DCOPT_INT64S, constraints),
        INTEGER("n_starts", 4)), &result));

    dcopt_summary summary;
    double x[9];
    int64_t length;
    const char *text;
    check(dcopt_summarise(result, 0, &summary));
    check(dcopt_read(result, "x", 0, x, 9, &length));
    check(dcopt_text(program, "expression", APART, &text));
    printf("radius %.6f under %s\n", summary.fun, text);
    for (int k = 0; k < 4; k++)
        printf("centre (%.3f, %.3f)\n", x[2 * k], x[2 * k + 1]);

    check(dcopt_release(result));
    check(dcopt_release(program));
    return summary.status == 0 && fabs(summary.fun - 0.25) < 1e-5 ? EXIT_SUCCESS : EXIT_FAILURE;
}
