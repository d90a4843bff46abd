/* chained_rosenbrock with a million variables, from LoadNonLinear to its first Hessian. */
#include <sys/resource.h>

#include "session.h"

enum { N = 1000000, LINES = 24 * N };

typedef struct { char kind; int index; double value; } Argument;

static int begin[N], oper[LINES], indices[2][LINES], lines, rows;
static char kinds[2][LINES];
static double values[2][LINES];

static Argument x(int index) { return (Argument){'X', index, 0}; }
static Argument constant(double value) { return (Argument){'C', 0, value}; }

static Argument line(int op, Argument left, Argument right) {
    const Argument sides[] = {left, right};
    for (int side = 0; side < 2; side++)
        kinds[side][lines] = sides[side].kind, indices[side][lines] = sides[side].index,
        values[side][lines] = sides[side].value;
    oper[lines] = op;
    return (Argument){'V', lines++ - begin[rows], 0};
}

static Argument unary(int op, Argument argument) { return line(op, argument, argument); }

static void write_model(void) {
    Argument sum = constant(0);
    for (int i = 0; i < N - 1; i++) {
        sum = line(OpADD, sum, line(OpMUL, constant(100), unary(OpSQR, line(OpSUB, unary(OpSQR, x(i)), x(i + 1)))));
        sum = line(OpADD, sum, unary(OpSQR, line(OpSUB, x(i), constant(1))));
    }
    begin[++rows] = lines;
    for (int i = 0; i < N - 2; i++, begin[++rows] = lines) {
        Argument a = x(i), b = x(i + 1), c = x(i + 2);
        sum = line(OpMUL, constant(3), line(OpPOW, b, constant(3)));
        sum = line(OpADD, sum, line(OpMUL, constant(2), c));
        sum = line(OpADD, sum, line(OpMUL, constant(4), b));
        sum = line(OpSUB, sum, line(OpMUL, a, unary(OpEXP, line(OpSUB, a, b))));
        line(OpADD, sum, line(OpMUL, unary(OpSIN, line(OpSUB, b, c)), unary(OpSIN, line(OpADD, b, c))));
    }
}

static double peak_megabytes(void) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_maxrss / 1024.0;
}

int main(void) {
    write_model();
    double arrays = peak_megabytes(), start = now();
    Session s = {.env = new_environment(1)};
    must(&s, LoadNonLinear(s.env, N, N - 2, lines, begin, oper, kinds[0], kinds[1], indices[0], indices[1], values[0],
                           values[1]));
    s = prepare(s.env);
    evaluate(&s, ITER, doubles(N), multipliers(s.m));
    /* At 0, each term of the objective is 1. */
    must_agree(F, (double[]){N - 1}, s.results.of[F], 1);
    printf("%d variables, %d lines: %.1f s, peak %.0f MiB, of which the caller's arrays are %.0f\n", N, lines,
           now() - start, peak_megabytes(), arrays);
    return 0;
}
