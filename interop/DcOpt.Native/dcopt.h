/* The C interface of dcopt. docs/c.md lists the kinds and their arguments.
 *
 * Objects are made from named arguments and known by handles. Every function may be called from any
 * thread, and returns DCOPT_OK or an error code; dcopt_last_error then says what was wrong.
 * The entries of a matrix are read in place, and must outlive every handle that uses them.
 * All other arguments are copied. After fork(), a child must load its own copy of the library.
 */
#ifndef DCOPT_H
#define DCOPT_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* 0 is never a handle, and no handle is used twice. */
typedef int64_t dcopt_handle;

enum dcopt_code {
    DCOPT_OK = 0,
    DCOPT_INVALID_ARGUMENT = 1,
    DCOPT_OUT_OF_MEMORY = 2,
    DCOPT_CALLBACK_FAILED = 3,
    DCOPT_INVALID_HANDLE = 4, /* null, released, or of the wrong kind */
    DCOPT_INTERNAL_ERROR = 5
};

enum dcopt_type {
    DCOPT_NUMBER = 1,   /* number */
    DCOPT_INTEGER = 2,  /* integer */
    DCOPT_TEXT = 3,     /* data: UTF-8, ending in a zero byte */
    DCOPT_HANDLE = 4,   /* integer */
    DCOPT_DOUBLES = 5,  /* data, with integer entries; shape has ndim extents, or is null for a vector */
    DCOPT_INT32S = 6,   /* data, with integer entries */
    DCOPT_INT64S = 7,   /* data, with integer entries; also a list of handles */
    DCOPT_CALLBACK = 8  /* data: a dcopt_callback; integer comes back as dcopt_call.user */
};

typedef struct dcopt_arg {
    const char *name;
    int32_t type;
    int32_t ndim;
    double number;
    int64_t integer;
    const void *data;
    const int64_t *shape;
} dcopt_arg;

enum dcopt_operation {
    DCOPT_VALUE = 1,     /* number = f(x) */
    DCOPT_GRADIENT = 2,  /* number = f(x), out = a gradient or subgradient at x; number comes as f(x) or NaN */
    DCOPT_PROX = 3,      /* out = the prox at x with step number */
    DCOPT_APPLY = 4,     /* out = c(x), or Ax */
    DCOPT_JACOBIAN = 5,  /* out = the Jacobian at x, row after row */
    DCOPT_ADJOINT = 6,   /* out = J(x)' y; for a matrix, A' x */
    DCOPT_ITERATION = 7, /* x is the iterate; y holds the count, objective, residual and seconds */
    DCOPT_POLL = 8,      /* about 20 times a second; fail in order to interrupt the solve */
    DCOPT_PENALTY = 9,   /* handle = the penalty at strength number; the caller releases it later */
    DCOPT_HESSIAN = 10,  /* out = the lower triangle of the Hessian at x on the columns y, its rows from number on */
    DCOPT_MATRIX = 11,   /* handle = a new matrix, a derivative at x with weights y; the library releases it */
    DCOPT_HESSP = 12     /* out = the Hessian at x times y */
};

typedef struct dcopt_call {
    int64_t user;
    int64_t operation;
    const double *x;
    int64_t x_length;
    const double *y;
    int64_t y_length;
    double *out;
    int64_t out_length;
    double number;
    dcopt_handle handle;
} dcopt_call;

/* Any other reply ends the solve with DCOPT_CALLBACK_FAILED. */
enum dcopt_reply { DCOPT_DONE = 1, DCOPT_STOP = 2 /* to DCOPT_ITERATION only */ };

/* Runs on the thread that called the library, and may call the library itself. */
typedef int32_t (*dcopt_callback)(dcopt_call *call);

/* The operations in the code of a "program", numbered from 0. Later releases only append. */
enum dcopt_instruction {
    DCOPT_OP_VARIABLE, DCOPT_OP_CONSTANT, DCOPT_OP_RESHAPE, DCOPT_OP_VIEW, DCOPT_OP_GATHER, DCOPT_OP_CONCATENATE,

    DCOPT_OP_ADD, DCOPT_OP_SUBTRACT, DCOPT_OP_MULTIPLY, DCOPT_OP_DIVIDE, DCOPT_OP_POWER, DCOPT_OP_MAXIMUM,
    DCOPT_OP_MINIMUM, DCOPT_OP_LOGADDEXP, DCOPT_OP_ARCTAN2, DCOPT_OP_HYPOT,

    DCOPT_OP_NEGATIVE, DCOPT_OP_ABS, DCOPT_OP_REAL, DCOPT_OP_IMAG, DCOPT_OP_CONJ, DCOPT_OP_ANGLE, DCOPT_OP_SQRT,
    DCOPT_OP_EXP, DCOPT_OP_EXPM1, DCOPT_OP_LOG, DCOPT_OP_LOG1P, DCOPT_OP_EXPIT, DCOPT_OP_SIN, DCOPT_OP_COS,
    DCOPT_OP_TAN, DCOPT_OP_ARCSIN, DCOPT_OP_ARCCOS, DCOPT_OP_ARCTAN, DCOPT_OP_SINH, DCOPT_OP_COSH, DCOPT_OP_TANH,
    DCOPT_OP_ARCSINH, DCOPT_OP_ARCCOSH, DCOPT_OP_ARCTANH,

    DCOPT_OP_CLIP, DCOPT_OP_SUM, DCOPT_OP_PROD, DCOPT_OP_MAX, DCOPT_OP_MIN, DCOPT_OP_NORM, DCOPT_OP_CUMSUM,
    DCOPT_OP_SORT, DCOPT_OP_FFT, DCOPT_OP_IFFT,

    DCOPT_OP_MATMUL, DCOPT_OP_SOLVE, DCOPT_OP_PREMULTIPLY, DCOPT_OP_POSTMULTIPLY, DCOPT_OP_LOGDET,
    DCOPT_OP_EIGVALSH, DCOPT_OP_SVDVALS, DCOPT_OP_TERM,

    DCOPT_OP_LESS_EQUAL, DCOPT_OP_GREATER_EQUAL, DCOPT_OP_EQUAL, DCOPT_OP_MEMBER
};

typedef struct dcopt_summary {
    /* 0 converged, 1 iterations, 2 time, 3 infeasible, 4 unbounded, 5 not finite, 6 stalled, 99 stopped */
    int32_t status;
    /* 0 none, 1 critical, 2 d-stationary, 3 KKT */
    int32_t stationarity;
    int64_t nit, nfev, njev;
    double fun, optimality, constr_violation, complementarity;
} dcopt_summary;

/* Makes a matrix, a map, a term, a set or a program of expressions. */
int32_t dcopt_create(const char *kind, const dcopt_arg *args, int32_t count, dcopt_handle *result);

/* Runs "minimize", "maximize", "explain", "solve_path", "value", "gradient", "prox" or "apply"; or, for a block
 * of the rows of a "remote_loss", "share_gradient", "share_curvatures" or "share_hessian". */
int32_t dcopt_run(const char *action, const dcopt_arg *args, int32_t count, dcopt_handle *result);

/* The scalars of a result of "minimize"; for a path, those of the solve at this index. */
int32_t dcopt_summarise(dcopt_handle result, int64_t index, dcopt_summary *summary);

/* Sets length to the size of a named array, and copies the array if capacity allows. */
int32_t dcopt_read(dcopt_handle source, const char *name, int64_t index,
                   double *out, int64_t capacity, int64_t *length);

/* A named text. With source 0 the names are those of the library. It is valid until this thread's next call. */
int32_t dcopt_text(dcopt_handle source, const char *name, int64_t index, const char **text);

int32_t dcopt_release(dcopt_handle handle);

/* Hands over LAPACK routines with the Fortran interface; their integers may have 32 or 64 bits. */
int32_t dcopt_use_lapack(const char *source, void *dgemm, void *dsyevd, void *dgesdd);

/* The message of the last error on this thread. It is valid until this thread's next call. */
const char *dcopt_last_error(void);

/* The functions above, in the order above. Later releases only append. */
void *const *dcopt_function_table(void);

#ifdef __cplusplus
}
#endif

#endif
