/* The C interface against closed forms. With the argument "mpi", it runs on MPI_COMM_WORLD. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <modalith.h>
#ifdef WITH_MPI
#include <mpi.h>
#endif

enum { N = 180, ROOM = 12 * N };
static const double PI = 3.14159265358979323846;

static modalith_team *team;
static int rank, ranks = 1, failures;
static int first, n; /* This rank's rows. */

static void expect(int holds, const char *what, int line) {
  if (holds) return;
  fprintf(stderr, "rank %d, line %d: %s (last message: %s)\n", rank, line, what, modalith_message());
  failures++;
}

#define EXPECT(condition) expect(condition, #condition, __LINE__)
#define OK(call) EXPECT((call) == MODALITH_OK)
#define FAILS(status, word, call) EXPECT((call) == MODALITH_##status && strstr(modalith_message(), word))
#define NEAR(a, b, tolerance) EXPECT(fabs((a) - (b)) <= (tolerance))

/* Models */

typedef double Entry(int row, int column);

/* Unit springs between two walls. In blocks, those off the diagonal are not symmetric. */
static double chain(int i, int j) { return i == j ? 2 : -(abs(i - j) == 1); }
static double chain_sag(int i) { return (i + 1) * (N - i) / 2.0; }
static double chain_value(int mode) { return 2 - 2 * cos((mode + 1) * PI / (N + 1)); }
static double weights(int i, int j) { return 4 * (i == j); }
static double ring(int i, int j) { return i == j ? 3 : -(abs(i - j) == 1 || abs(i - j) == N - 1); }
static double broken(int i, int j) { return i == N - 1 && j == i ? NAN : chain(i, j); }

enum Part { LOWER = -1, BOTH, UPPER };

typedef struct {
  int64_t rows, entries;
  int size, flags;
  int32_t starts[N + 1], columns[ROOM];
  double values[ROOM];
} Arrays;

/* The columns descend, since any order is allowed. */
static Arrays arrays_of(Entry *entry, int size, int base, enum Part part) {
  Arrays a = {.rows = n / size, .size = size, .starts = {base}};
  a.flags = (base ? MODALITH_ONE_BASED : 0) | (part == BOTH ? 0 : MODALITH_ONE_TRIANGLE);
  for (int local = 0, row = first / size; local < a.rows; local++, row++) {
    for (int column = N / size - 1; column >= 0; column--) {
      int is_used = 0;
      for (int at = 0; at < size * size; at++) {
        const double value = entry(row * size + at / size, column * size + at % size);
        a.values[a.entries * size * size + at] = value;
        is_used |= value != 0;
      }
      if (is_used && (column - row) * part >= 0) a.columns[a.entries++] = column + base;
    }
    a.starts[local + 1] = (int32_t)a.entries + base;
  }
  return a;
}

static modalith_status create(const Arrays *a, modalith_matrix **matrix) {
  return modalith_matrix_create(team, a->rows, a->entries, a->size, a->flags, a->starts, a->columns, a->values, matrix);
}

static modalith_status create_64(const Arrays *a, int64_t added_to_first_column, modalith_matrix **matrix) {
  int64_t starts[N + 1], columns[ROOM];
  for (int at = 0; at <= N; at++) starts[at] = a->starts[at];
  for (int at = 0; at < ROOM; at++) columns[at] = a->columns[at];
  columns[0] += added_to_first_column;
  return modalith_matrix_create_64(team, a->rows, a->entries, a->size, a->flags, starts, columns, a->values, matrix);
}

static modalith_matrix *matrix_of(Entry *entry) {
  const Arrays a = arrays_of(entry, 1, 0, BOTH);
  modalith_matrix *matrix;
  OK(create(&a, &matrix));
  return matrix;
}

/* Solves the chain under a unit load. A failure must leave the guess as it was. */
static modalith_status solve_chain(modalith_solver *solver) {
  double load[N], u[N] = {0};
  for (int i = 0; i < n; i++) load[i] = 1;
  const modalith_status status = modalith_solver_solve(solver, n, load, u, NULL);
  for (int i = 0; i < n; i++) NEAR(u[i], status == MODALITH_OK ? chain_sag(first + i) : 0, 1e-3);
  return status;
}

/* Only the last rank asks to stop. */
static int cancel(int64_t iteration, double error, void *calls) {
  EXPECT(iteration >= 0 && !(error < 0));
  ++*(int *)calls;
  return rank == ranks - 1;
}

/* Tests */

static void test_layouts(void) {
  for (int layout = 0; layout < 36; layout++) {
    const Arrays a = arrays_of(chain, 1 + layout % 3, layout / 3 % 2, (enum Part)(layout / 6 % 3 - 1));
    modalith_matrix *matrix;
    OK(layout < 18 ? create(&a, &matrix) : create_64(&a, 0, &matrix));
    double x[N];
    for (int i = 0; i < n; i++) x[i] = chain_sag(first + i);
    OK(modalith_matrix_multiply(matrix, n, x, x));
    for (int i = 0; i < n; i++) NEAR(x[i], 1, 1e-10);
    modalith_matrix_destroy(matrix);
  }
}

static void test_repeated_columns_and_empty_ranks(void) {
  const int32_t starts[] = {0, 2}, columns[] = {0, 0};
  const double values[] = {1, 3};
  const int mine = rank == ranks - 1;
  double x = 8, u = 0;
  modalith_matrix *matrix;
  modalith_solver *solver;
  OK(modalith_matrix_create(team, mine, 2 * mine, 1, 0, starts, mine ? columns : NULL, mine ? values : NULL, &matrix));
  OK(modalith_solver_create(team, "cgcg", &solver));
  OK(modalith_solver_set_up(solver, matrix));
  OK(modalith_solver_solve(solver, mine, mine ? &x : NULL, mine ? &u : NULL, NULL));
  NEAR(u, 2 * mine, 1e-7);
  modalith_solver_destroy(solver);
  modalith_matrix_destroy(matrix);
}

static void test_cgcg(void) {
  const char *methods[] = {"auto", "direct", "patches", "point"}, *text;
  modalith_matrix *matrix;
  modalith_solver *solver;
  for (int size = 1; size <= 3; size += 2) {
    const Arrays a = arrays_of(chain, size, 1, UPPER);
    OK(create(&a, &matrix));
    OK(modalith_solver_create(team, "cgcg", &solver));
    OK(modalith_solver_set_up(solver, matrix));
    modalith_matrix_destroy(matrix); /* The solver keeps it. */
    for (int at = 0; at < 4; at++) {
      OK(modalith_solver_set_option(solver, "method", methods[at]));
      OK(solve_chain(solver));
    }
    EXPECT(modalith_solver_describe(solver, &text) == MODALITH_OK && strlen(text) > 0);

    double constant[N];
    for (int i = 0; i < n; i++) constant[i] = 1;
    OK(modalith_solver_add_near_nullspace(solver, n, constant));
    OK(solve_chain(solver));
    OK(modalith_solver_set_option(solver, "max_iterations", "1"));
    FAILS(NO_CONVERGENCE, "", solve_chain(solver));
    modalith_solver_destroy(solver);
  }
}

static void test_symsor(void) {
  double points[N][2], load[N], u[N] = {0};
  for (int i = 0; i < n; i++) {
    const double angle = 2 * PI * (first + i) / N;
    points[i][0] = cos(angle), points[i][1] = sin(angle), load[i] = 1 + cos(7 * angle);
  }
  modalith_matrix *matrix = matrix_of(ring);
  modalith_solver *solver;
  int64_t iterations = -1;
  OK(modalith_solver_create(team, "symsor", &solver));
  OK(modalith_solver_set_coordinates(solver, 2, n, points[0]));
  OK(modalith_solver_set_option(solver, "order", "180")); /* An error unless the ring has it. */
  OK(modalith_solver_set_up(solver, matrix));
  OK(modalith_solver_solve(solver, n, load, u, &iterations));
  EXPECT(iterations >= 1 && iterations <= 3);
  for (int i = 0; i < n; i++) NEAR(u[i], 1 + (load[i] - 1) / (3 - 2 * cos(14 * PI / N)), 1e-11);
  modalith_solver_destroy(solver);
  modalith_matrix_destroy(matrix);
}

static int describes(const modalith_solver *solver, const char *words) {
  const char *text;
  return modalith_solver_describe(solver, &text) == MODALITH_OK && strstr(text, words);
}

static double free_chain(int i, int j) { return chain(i, j) - (i == j && (i == 0 || i == N - 1)); }
static double shifted_chain(int i, int j) { return chain(i, j) - 2 * (i == j); }
static double rubbing_chain(int i, int j) { return chain(i, j) + 0.01 * (i == 50 && j == 51); }

static void test_direct(void) {
  modalith_matrix *shifted = matrix_of(shifted_chain), *floating = matrix_of(free_chain);
  modalith_solver *solver;
  int64_t negative, zero, positive, row = -1;
  double load[N], u[N];
  OK(modalith_solver_create(team, "direct", &solver));
  FAILS(USAGE, "set up", modalith_solver_get_inertia(solver, &negative, NULL, NULL));
  OK(modalith_solver_set_up(solver, shifted));
  OK(modalith_solver_get_inertia(solver, &negative, &zero, &positive));
  EXPECT(negative == N / 2 && zero == 0 && positive == N / 2);
  for (int i = 0; i < n; i++) load[i] = 1 - 2 * chain_sag(first + i);
  OK(modalith_solver_solve(solver, n, load, u, NULL));
  for (int i = 0; i < n; i++) NEAR(u[i], chain_sag(first + i), 1e-8);

  OK(modalith_solver_set_up(solver, floating));
  FAILS(USAGE, "1 null pivots", modalith_solver_get_null_pivots(solver, 0, NULL));
  OK(modalith_solver_get_null_pivots(solver, 1, &row));
  EXPECT(row >= 0 && row < N);
  FAILS(INPUT, "missing support", modalith_solver_solve(solver, n, load, u, NULL));
  for (int i = 0; i < n; i++) NEAR(u[i], chain_sag(first + i), 1e-8);
  modalith_solver_destroy(solver);
  modalith_matrix_destroy(shifted);
  modalith_matrix_destroy(floating);
}

static void test_unsymmetric(const char *method) {
  modalith_matrix *matrix = matrix_of(rubbing_chain);
  modalith_solver *solver;
  double load[N], u[N] = {0};
  for (int i = 0; i < n; i++) load[i] = 1 + 0.01 * (first + i == 50) * chain_sag(51);
  OK(modalith_solver_create(team, method, &solver));
  OK(modalith_solver_set_up(solver, matrix));
  OK(modalith_solver_solve(solver, n, load, u, NULL));
  for (int i = 0; i < n; i++) NEAR(u[i], chain_sag(first + i), 1e-3);
  EXPECT(describes(solver, "GMRES"));
  modalith_solver_destroy(solver);
  modalith_matrix_destroy(matrix);
}

static void test_callers_subdomains(void) {
  modalith_matrix *matrix = matrix_of(chain);
  modalith_solver *solver;
  int64_t labels[N];
  char expected[32];
  for (int i = 0; i < n; i++) labels[i] = 5 * (2 * i >= n);
  snprintf(expected, sizeof expected, "subdomains: %d\n", 2 * ranks);
  OK(modalith_solver_create(team, "cgcg", &solver));
  OK(modalith_solver_set_option(solver, "method", "point"));
  OK(modalith_solver_set_up(solver, matrix));
  OK(modalith_solver_set_subdomains(solver, n, labels));
  OK(solve_chain(solver));
  EXPECT(describes(solver, expected) && !describes(solver, "by a cost estimate"));

  OK(modalith_solver_set_subdomains(solver, rank == 0 ? n - 1 : 0, labels));
  FAILS(USAGE, "labels", solve_chain(solver));
  labels[0] = -(rank == ranks - 1);
  FAILS(USAGE, "negative", modalith_solver_set_subdomains(solver, n, labels));
  FAILS(USAGE, "null", modalith_solver_set_subdomains(solver, n, rank == 0 ? NULL : labels));
  FAILS(USAGE, "symsor", modalith_solver_set_orbits(solver, n, labels, NULL));
  OK(modalith_solver_set_subdomains(solver, 0, NULL));
  OK(solve_chain(solver));
  EXPECT(describes(solver, "by a cost estimate"));
  modalith_solver_destroy(solver);
  modalith_matrix_destroy(matrix);
}

static void test_callers_orbits(void) {
  modalith_matrix *matrix = matrix_of(ring);
  modalith_solver *solver;
  int64_t rotated[N], mirrored[N];
  double load[N], u[N] = {0};
  for (int i = 0; i < n; i++) {
    rotated[i] = (first + i + N / 6) % N, mirrored[i] = (N - first - i) % N;
    load[i] = cos(14 * PI * (first + i) / N);
  }
  OK(modalith_solver_create(team, "symsor", &solver));
  OK(modalith_solver_set_up(solver, matrix));
  for (int has_mirrors = 0; has_mirrors < 2; has_mirrors++) {
    OK(modalith_solver_set_orbits(solver, n, rotated, has_mirrors ? mirrored : NULL));
    OK(modalith_solver_solve(solver, n, load, u, NULL));
    EXPECT(describes(solver, has_mirrors ? "symmetry: D6" : "symmetry: C6"));
    for (int i = 0; i < n; i++) NEAR(u[i], load[i] / (3 - 2 * cos(14 * PI / N)), 1e-11);
  }
  modalith_solver_destroy(solver);
  modalith_matrix_destroy(matrix);
}

static double chain_mode(int mode, int row) { return sin((mode + 1) * (row + 1) * PI / (N + 1)) * sqrt(2.0 / (N + 1)); }

static void test_target_recovery_rows_and_unrefined_modes(void) {
  modalith_matrix *stiffness = matrix_of(chain);
  modalith_eigensolver *solver;
  const int64_t rows[] = {first + n - 1, first + 2};
  double values[3], errors[3], x[N];
  char target[32];
  snprintf(target, sizeof target, "%.17g", chain_value(20));
  OK(modalith_eigensolver_create(team, &solver));
  OK(modalith_eigensolver_set_option(solver, "target", target));
  OK(modalith_eigensolver_set_option(solver, "count", "3"));
  OK(modalith_eigensolver_set_recovery_rows(solver, 2, rows));
  OK(modalith_eigensolver_solve(solver, stiffness, NULL, NULL));
  OK(modalith_eigensolver_get_values(solver, 3, values, NULL));
  for (int k = 0; k < 3; k++) {
    NEAR(values[k] / chain_value(19 + k), 1, 1e-9);
    OK(modalith_eigensolver_get_vector(solver, k, 2, x));
    for (int i = 0; i < 2; i++) NEAR(fabs(x[i]), fabs(chain_mode(19 + k, (int)rows[i])), 1e-6);
  }

  /* Every rank is given the same list, and gets the rows that it owns. */
  OK(modalith_eigensolver_set_option(solver, "recovery_rows", "3"));
  OK(modalith_eigensolver_solve(solver, stiffness, NULL, NULL));
  OK(modalith_eigensolver_get_vector(solver, 0, rank == 0, x));
  if (rank == 0) NEAR(fabs(x[0]), fabs(chain_mode(19, 3)), 1e-6);
  OK(modalith_eigensolver_set_option(solver, "recovery_rows", rank == 0 ? "180" : "none"));
  FAILS(USAGE, "180 rows", modalith_eigensolver_solve(solver, stiffness, NULL, NULL));

  /* Rayleigh-Ritz values lie above the exact ones. */
  const char *settings[][2] = {{"recovery_rows", "auto"}, {"target", "auto"}, {"refine", "no"}, {"leaf_size", "20"},
                               {"min_modes", "1"}, {"cutoff_ratio", "3"}};
  for (int k = 0; k < 6; k++) OK(modalith_eigensolver_set_option(solver, settings[k][0], settings[k][1]));
  OK(modalith_eigensolver_solve(solver, stiffness, NULL, NULL));
  OK(modalith_eigensolver_get_values(solver, 3, values, errors));
  OK(modalith_eigensolver_get_vector(solver, 0, n, x));
  for (int k = 0; k < 3; k++) EXPECT(values[k] > chain_value(k) && values[k] < 1.1 * chain_value(k));
  EXPECT(values[2] > (1 + 1e-7) * chain_value(2) && errors[2] > 1e-7);
  modalith_eigensolver_destroy(solver);
  modalith_matrix_destroy(stiffness);
}

static void test_options_that_differ_between_ranks(void) {
  if (ranks == 1) return;
  modalith_matrix *matrix = matrix_of(chain);
  modalith_solver *solver;
  modalith_eigensolver *eigensolver;
  modalith_operator *op;
  OK(modalith_solver_create(team, "cgcg", &solver));
  OK(modalith_eigensolver_create(team, &eigensolver));
  OK(modalith_operator_create(team, &op));
  OK(modalith_solver_set_up(solver, matrix));
  const char *settings[][2] = {{"tolerance", "1e-2"}, {"form", "paper"}};
  for (int k = 0; k < 2; k++) {
    if (rank == 0) OK(modalith_solver_set_option(solver, settings[k][0], settings[k][1]));
    FAILS(USAGE, settings[k][0], solve_chain(solver));
    OK(modalith_solver_set_option(solver, settings[k][0], "auto"));
  }
  if (rank == 0) OK(modalith_solver_set_option(solver, "threads", "2"));
  OK(solve_chain(solver));
  if (rank == ranks - 1) OK(modalith_eigensolver_set_option(eigensolver, "count", "3"));
  FAILS(USAGE, "count differs", modalith_eigensolver_solve(eigensolver, matrix, NULL, NULL));
  if (rank == 1) OK(modalith_operator_set_option(op, "basis", "lobatto"));
  FAILS(USAGE, "basis differs between ranks 0 and 1", modalith_operator_set_up(op, NULL));
  modalith_operator_destroy(op);
  modalith_eigensolver_destroy(eigensolver);
  modalith_solver_destroy(solver);
  modalith_matrix_destroy(matrix);
}

static void test_mlms_and_sturm_count(void) {
  modalith_matrix *stiffness = matrix_of(chain), *mass = matrix_of(weights);
  modalith_eigensolver *solver;
  int64_t modes = 0, count = -1;
  double values[10], errors[10], x[N];
  const char *text;
  OK(modalith_eigensolver_create(team, &solver));
  FAILS(USAGE, "solve first", modalith_eigensolver_get_values(solver, 10, values, NULL));
  OK(modalith_eigensolver_solve(solver, stiffness, mass, &modes));
  EXPECT(modes == 10);
  OK(modalith_eigensolver_get_values(solver, 10, values, errors));
  for (int mode = 0; mode < 10; mode++) {
    NEAR(4 * values[mode] / chain_value(mode), 1, 1e-9);
    NEAR(errors[mode], 0, 1e-8);
    OK(modalith_eigensolver_get_vector(solver, mode, n, x));
    for (int i = 0; i < n; i++) {
      NEAR(fabs(x[i]), fabs(sin((mode + 1) * (first + i + 1) * PI / (N + 1))) / sqrt(2 * (N + 1)), 1e-6);
    }
  }
  EXPECT(modalith_eigensolver_describe(solver, &text) == MODALITH_OK && strlen(text) > 0);
  FAILS(USAGE, "room", modalith_eigensolver_get_values(solver, 9, values, NULL));
  FAILS(USAGE, "null", modalith_eigensolver_get_values(solver, 10, NULL, NULL));
  FAILS(USAGE, "mode", modalith_eigensolver_get_vector(solver, 10, n, x));
  FAILS(USAGE, "mode", modalith_eigensolver_get_vector(solver, -1, n, x));
  FAILS(USAGE, "room", modalith_eigensolver_get_vector(solver, 0, n - 1, x));

  char interval[64];
  snprintf(interval, sizeof interval, "%g,%g", 0.9 * chain_value(2), 1.1 * chain_value(5));
  OK(modalith_eigensolver_set_option(solver, "interval", interval));
  OK(modalith_eigensolver_solve(solver, stiffness, NULL, &modes));
  EXPECT(modes == 4);
  OK(modalith_eigensolver_get_values(solver, 4, values, NULL));
  NEAR(values[0] / chain_value(2), 1, 1e-9);

  for (int below = 0; below < N; below += 43) {
    const double between = (chain_value(below - 1) + chain_value(below)) / 2;
    EXPECT(modalith_sturm_count(stiffness, NULL, between, &count) == MODALITH_OK && count == below);
    EXPECT(modalith_sturm_count(stiffness, mass, between / 4, &count) == MODALITH_OK && count == below);
  }
  EXPECT(modalith_sturm_count(stiffness, NULL, NAN, &count) == MODALITH_USAGE);
  modalith_eigensolver_destroy(solver);
  modalith_matrix_destroy(mass);
  modalith_matrix_destroy(stiffness);
}

/* u = x^3 + x y^2 solves -div(k grad u) = -8 k x. The context holds k. */
static double exact(const double *p, int index, void *k) {
  return (void)index, (void)k, p[0] * p[0] * p[0] + p[0] * p[1] * p[1];
}
static double gradient(const double *p, int index, void *k) {
  return (void)k, index == 0 ? 3 * p[0] * p[0] + p[1] * p[1] : index == 3 ? 2 * p[0] * p[1] : 0;
}
static double diffusion(const double *p, int index, void *k) { return (void)p, (void)index, *(double *)k; }
static double source(const double *p, int index, void *k) { return -8 * p[0] * diffusion(p, index, k); }
static double flux(const double *p, int index, void *k) {
  return diffusion(p, 0, k) * (index == 3 ? gradient(p, 0, k) : index == 9 ? gradient(p, 3, k) : 0);
}

static void test_pfem(const char *basis) {
  modalith_operator *op;
  modalith_matrix *matrix;
  int64_t rows = 0;
  int calls = 0;
  double k = 2.5, load[N], u[N] = {0}, y[N], z[N], value = 0, errors[2] = {1, 1};
  const double point[3] = {0.3, 0.9 - 0.2 * rank, 0};
  const int32_t degrees[18] = {3, 3, 3, 3, 3, 3, 3, 3, 4, 4, 3, 3, 3, 3, 3, 3, 3, 3};
  const char *text;
  OK(modalith_operator_create(team, &op));
  OK(modalith_operator_set_option(op, "cells", "3,3"));
  OK(modalith_operator_set_option(op, "x", "0,0.2,0.5,1"));
  OK(modalith_operator_set_option(op, "degree", "3"));
  OK(modalith_operator_set_option(op, "basis", basis));
  OK(modalith_operator_set_option(op, "natural", "xmax,ymax"));
  OK(modalith_operator_set_option(op, "tolerance", "1e-12"));
  OK(modalith_operator_set_coefficient(op, "diffusion", diffusion, &k));
  if (strcmp(basis, "legendre") == 0) {
    OK(modalith_operator_set_cell_degrees(op, 17, degrees));
    FAILS(USAGE, "degrees", modalith_operator_set_up(op, NULL));
    OK(modalith_operator_set_cell_degrees(op, 18, degrees));
  }
  FAILS(USAGE, "set up", modalith_operator_solve(op, 0, load, u, NULL));
  OK(modalith_operator_set_up(op, &rows));
  OK(modalith_operator_compute_load(op, source, exact, flux, &k, rows, load));

  OK(modalith_operator_set_progress(op, cancel, &calls));
  FAILS(CANCELLED, "callback", modalith_operator_solve(op, rows, load, u, NULL));
  OK(modalith_operator_set_progress(op, NULL, NULL));
  OK(modalith_operator_solve(op, rows, load, u, NULL));
  OK(modalith_operator_compute_errors(op, rows, u, exact, exact, gradient, &k, &errors[0], &errors[1]));
  EXPECT(calls == 1 && errors[0] < 1e-9 && errors[1] < 1e-9);
  OK(modalith_operator_evaluate(op, rows, u, exact, &k, 1, point, 1, &value));
  NEAR(value, exact(point, 0, &k), 1e-9);

  OK(modalith_operator_assemble(op, &matrix));
  OK(modalith_operator_multiply(op, rows, u, y));
  OK(modalith_matrix_multiply(matrix, rows, u, z));
  for (int i = 0; i < rows; i++) EXPECT(fabs(y[i] - load[i]) < 1e-9 && fabs(z[i] - load[i]) < 1e-9);
  OK(modalith_operator_get_diagonal(op, rows, y));
  for (int i = 0; i < rows; i++) EXPECT(y[i] > 0);
  EXPECT(modalith_operator_describe(op, &text) == MODALITH_OK && strlen(text) > 0);

  const int64_t wrong = rows + (rank == 0);
  FAILS(USAGE, "", modalith_operator_multiply(op, wrong, u, y));
  FAILS(USAGE, "", modalith_operator_solve(op, wrong, load, u, NULL));
  FAILS(USAGE, "", modalith_operator_get_diagonal(op, wrong, y));
  FAILS(USAGE, "", modalith_operator_compute_load(op, NULL, NULL, NULL, NULL, wrong, y));
  FAILS(USAGE, "", modalith_operator_compute_errors(op, wrong, u, NULL, NULL, NULL, NULL, NULL, NULL));
  FAILS(USAGE, "null", modalith_operator_evaluate(op, rows, u, NULL, NULL, 1, rank == 0 ? NULL : point, 1, &value));
  FAILS(USAGE, "room", modalith_operator_evaluate(op, rows, u, NULL, NULL, 1, point, 0, &value));
  FAILS(USAGE, "null", modalith_operator_write_vtu(op, rows, u, NULL, NULL, NULL));
  FAILS(USAGE, "viscosity", modalith_operator_set_coefficient(op, "viscosity", diffusion, &k));
  modalith_matrix_destroy(matrix);
  modalith_operator_destroy(op);
}

static void test_cancel(void) {
  modalith_matrix *matrix = matrix_of(chain);
  for (int method = 0; method < 2; method++) {
    modalith_solver *solver;
    int calls = 0;
    OK(modalith_solver_create(team, method ? "symsor" : "cgcg", &solver));
    OK(modalith_solver_set_up(solver, matrix));
    OK(modalith_solver_set_progress(solver, cancel, &calls));
    FAILS(CANCELLED, "callback", solve_chain(solver));
    OK(modalith_solver_set_progress(solver, NULL, NULL));
    OK(solve_chain(solver));
    EXPECT(calls == 1);
    modalith_solver_destroy(solver);
  }
  modalith_eigensolver *solver;
  int calls = 0;
  OK(modalith_eigensolver_create(team, &solver));
  OK(modalith_eigensolver_set_progress(solver, cancel, &calls));
  FAILS(CANCELLED, "callback", modalith_eigensolver_solve(solver, matrix, NULL, NULL));
  OK(modalith_eigensolver_set_progress(solver, NULL, NULL));
  OK(modalith_eigensolver_solve(solver, matrix, NULL, NULL));
  EXPECT(calls == 1);
  modalith_eigensolver_destroy(solver);
  modalith_matrix_destroy(matrix);
}

/* One rank's fault must fail all of them. */
static void test_bad_matrices(void) {
  const Arrays good = arrays_of(chain, 1, 0, BOTH);
  modalith_matrix *matrix;
#define REFUSES(word, fault)                                                                                           \
  do {                                                                                                                 \
    Arrays a = good;                                                                                                   \
    if (rank == ranks - 1) fault;                                                                                      \
    matrix = (modalith_matrix *)&a;                                                                                    \
    FAILS(USAGE, word, create(&a, &matrix));                                                                           \
    EXPECT(matrix == NULL);                                                                                            \
  } while (0)
  REFUSES("rows", a.rows = -1);
  REFUSES("rows", a.rows = INT64_MAX);
  REFUSES("negative", a.entries = -1);
  REFUSES("starts", a.entries--);
  REFUSES("starts", a.starts[0] = 1);
  REFUSES("before it starts", a.starts[2] = 1);
  REFUSES("before it starts", a.starts[2] = -1);
  REFUSES("before it starts", a.starts[2] = INT32_MAX);
  REFUSES("column", a.columns[3] = N);
  REFUSES("column", a.columns[3] = -1);
  REFUSES("block size", a.size = 0);
  REFUSES("block size", a.size = -1);
  REFUSES("flags", a.flags = 4);
  REFUSES("starts", a.flags = MODALITH_ONE_BASED);
  REFUSES("triangle", a.flags = MODALITH_ONE_TRIANGLE);
  FAILS(USAGE, "column", create_64(&good, (int64_t)1 << 32, &matrix));
  for (int null = 0; null < 3; null++) {
    const int at = rank == 0 ? null : -1;
    FAILS(USAGE, "null",
          modalith_matrix_create(team, n, good.entries, 1, 0, at == 0 ? NULL : good.starts,
                                 at == 1 ? NULL : good.columns, at == 2 ? NULL : good.values, &matrix));
  }
  FAILS(USAGE, "null", create(&good, NULL));
}

static void test_bad_calls(void) {
  modalith_matrix *matrix = matrix_of(chain), *with_nan = matrix_of(broken);
  modalith_solver *solver;
  modalith_eigensolver *eigensolver;
  modalith_team *other;
  double x[N + 1] = {0}, y[N + 1] = {0};
  FAILS(USAGE, "threads", modalith_team_create(NULL, -1, &other));
  FAILS(USAGE, "gauss", modalith_solver_create(team, "gauss", &solver));
  FAILS(USAGE, "null", modalith_solver_create(team, NULL, &solver));
  OK(modalith_solver_create(team, "cgcg", &solver));
  OK(modalith_eigensolver_create(team, &eigensolver));
  FAILS(USAGE, "colour", modalith_solver_set_option(solver, "colour", "red"));
  FAILS(USAGE, "tight", modalith_solver_set_option(solver, "tolerance", "tight"));
  FAILS(USAGE, "positive", modalith_eigensolver_set_option(eigensolver, "count", "-3"));
  FAILS(USAGE, "null", modalith_solver_set_option(solver, NULL, "1"));
  FAILS(USAGE, "null", modalith_solver_set_option(solver, "tolerance", NULL));
  FAILS(USAGE, "dimension", modalith_solver_set_coordinates(solver, 4, 1, x));
  FAILS(USAGE, "null", modalith_solver_set_coordinates(solver, 3, 1, NULL));
  FAILS(USAGE, "null", modalith_solver_describe(solver, NULL));
  FAILS(USAGE, "set up", solve_chain(solver));
  FAILS(USAGE, "null", modalith_solver_set_up(solver, rank == 0 ? NULL : matrix));
  FAILS(INPUT, "179", modalith_solver_set_up(solver, with_nan));
  FAILS(INPUT, "179", modalith_eigensolver_solve(eigensolver, with_nan, NULL, NULL));
  FAILS(USAGE, "null", modalith_eigensolver_solve(eigensolver, NULL, NULL, NULL));
  FAILS(USAGE, "null", modalith_sturm_count(matrix, NULL, 1, NULL));

  OK(modalith_solver_set_up(solver, matrix));
  FAILS(USAGE, "", modalith_solver_solve(solver, n + (rank == 0), x, y, NULL));
  FAILS(USAGE, "null", modalith_solver_solve(solver, n, rank == 0 ? NULL : x, y, NULL));
  FAILS(USAGE, "null", modalith_solver_solve(solver, n, x, rank == 0 ? NULL : y, NULL));
  FAILS(USAGE, "", modalith_matrix_multiply(matrix, n - (rank == 0), x, y));
  OK(solve_chain(solver));
  OK(modalith_solver_add_near_nullspace(solver, n - (rank == 0), x));
  FAILS(USAGE, "", modalith_solver_set_up(solver, matrix));

  modalith_eigensolver_destroy(eigensolver);
  modalith_solver_destroy(solver);
  modalith_matrix_destroy(with_nan);
  modalith_matrix_destroy(matrix);
}

static void test_null_handles(void) {
  modalith_matrix *matrix;
  modalith_solver *solver;
  modalith_eigensolver *eigensolver;
  modalith_operator *op;
  const int32_t start = 0;
  const char *text;
  double x = 0;
  int64_t count;
#define NULL_IN(call) FAILS(USAGE, "null", modalith_##call)
  NULL_IN(team_create(NULL, 1, NULL));
  NULL_IN(matrix_create(NULL, 0, 0, 1, 0, &start, NULL, NULL, &matrix));
  NULL_IN(matrix_create_frontistr(team, 1, 1, 1, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL,
                                  NULL, &matrix));
  NULL_IN(matrix_multiply(NULL, 1, &x, &x));
  NULL_IN(sturm_count(NULL, NULL, 1, &count));
  NULL_IN(solver_create(NULL, "cgcg", &solver));
  NULL_IN(solver_set_option(NULL, "tolerance", "1"));
  NULL_IN(solver_set_progress(NULL, NULL, NULL));
  NULL_IN(solver_set_coordinates(NULL, 1, 1, &x));
  NULL_IN(solver_add_near_nullspace(NULL, 1, &x));
  NULL_IN(solver_set_up(NULL, NULL));
  NULL_IN(solver_solve(NULL, 1, &x, &x, NULL));
  NULL_IN(solver_describe(NULL, &text));
  NULL_IN(eigensolver_create(NULL, &eigensolver));
  NULL_IN(eigensolver_set_option(NULL, "count", "1"));
  NULL_IN(eigensolver_set_progress(NULL, NULL, NULL));
  NULL_IN(eigensolver_solve(NULL, NULL, NULL, NULL));
  NULL_IN(eigensolver_get_values(NULL, 1, &x, NULL));
  NULL_IN(eigensolver_get_vector(NULL, 0, 1, &x));
  NULL_IN(eigensolver_describe(NULL, &text));
  NULL_IN(operator_create(NULL, &op));
  NULL_IN(operator_set_option(NULL, "degree", "1"));
  NULL_IN(operator_set_up(NULL, NULL));
  NULL_IN(operator_assemble(NULL, &matrix));
  NULL_IN(operator_solve(NULL, 1, &x, &x, NULL));
  modalith_team_destroy(NULL);
  modalith_matrix_destroy(NULL);
  modalith_solver_destroy(NULL);
  modalith_eigensolver_destroy(NULL);
  modalith_operator_destroy(NULL);
}

int main(int argc, char **argv) {
  const void *communicator = NULL;
#ifdef WITH_MPI
  MPI_Comm world = MPI_COMM_WORLD, none = MPI_COMM_NULL;
  FAILS(USAGE, "MPI_Init", modalith_team_create(&world, 1, &team));
  if (argc > 1) {
    int provided;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(world, &rank);
    MPI_Comm_size(world, &ranks);
    FAILS(USAGE, "MPI_COMM_NULL", modalith_team_create(&none, 1, &team));
    communicator = &world;
  }
#else
  (void)argv;
  FAILS(USAGE, "without MPI", modalith_team_create(&argc, 1, &team));
#endif
  int version[3];
  EXPECT(sscanf(modalith_version(), "%d.%d.%d", &version[0], &version[1], &version[2]) == 3);
  OK(modalith_team_create(communicator, ranks == 1 ? 2 : 1, &team));
  /* Unequal shares, which every block size divides. */
  first = rank == 0 ? 0 : N * rank / ranks - 12;
  n = (rank == ranks - 1 ? N : N * (rank + 1) / ranks - 12) - first;

  test_layouts();
  test_repeated_columns_and_empty_ranks();
  test_cgcg();
  test_symsor();
  test_direct();
  test_unsymmetric("cgcg");
  test_unsymmetric("symsor");
  test_unsymmetric("direct");
  test_callers_subdomains();
  test_callers_orbits();
  test_options_that_differ_between_ranks();
  test_target_recovery_rows_and_unrefined_modes();
  test_mlms_and_sturm_count();
  test_pfem("legendre");
  test_pfem("lobatto");
  test_cancel();
  test_bad_matrices();
  test_bad_calls();
  test_null_handles();

  modalith_team_destroy(team);
#ifdef WITH_MPI
  if (communicator) MPI_Finalize();
#endif
  return failures > 0;
}
