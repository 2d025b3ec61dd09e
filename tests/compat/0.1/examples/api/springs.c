/* A chain of unit masses and springs between two walls: its sag under a unit load, and its lowest modes. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <modalith.h>

enum { N = 200, MODES = 5 };

static void check(modalith_status status) {
  if (status != MODALITH_OK) {
    fprintf(stderr, "modalith: %s\n", modalith_message());
    exit(EXIT_FAILURE);
  }
}

int main(void) {
  /* The lower triangle of K, in CSR. */
  int32_t starts[N + 1] = {0}, columns[2 * N], entries = 0;
  double values[2 * N], load[N], sag[N] = {0}, eigenvalues[MODES];
  for (int row = 0; row < N; row++) {
    for (int column = row > 0 ? row - 1 : 0; column <= row; column++) {
      columns[entries] = column;
      values[entries++] = column == row ? 2 : -1;
    }
    starts[row + 1] = entries;
    load[row] = 1;
  }

  modalith_team *team;
  modalith_matrix *stiffness;
  check(modalith_team_create(NULL, 0, &team)); /* Under MPI, pass the address of a communicator. */
  check(modalith_matrix_create(team, N, entries, 1, MODALITH_ONE_TRIANGLE, starts, columns, values, &stiffness));

  modalith_solver *solver;
  check(modalith_solver_create(team, "cgcg", &solver));
  check(modalith_solver_set_option(solver, "tolerance", "1e-10"));
  check(modalith_solver_set_up(solver, stiffness));
  check(modalith_solver_solve(solver, N, load, sag, NULL));

  modalith_eigensolver *eigensolver;
  check(modalith_eigensolver_create(team, &eigensolver));
  check(modalith_eigensolver_set_option(eigensolver, "count", "5"));
  check(modalith_eigensolver_solve(eigensolver, stiffness, NULL, NULL));
  check(modalith_eigensolver_get_values(eigensolver, MODES, eigenvalues, NULL));

  modalith_eigensolver_destroy(eigensolver);
  modalith_solver_destroy(solver);
  modalith_matrix_destroy(stiffness);
  modalith_team_destroy(team);

  const double exact_sag = N * (N + 2) / 8.0, exact_lowest = 2 - 2 * cos(acos(-1) / (N + 1));
  printf("sag %.6f (exact %.6f), lowest eigenvalue %.6e (exact %.6e)\n", sag[N / 2], exact_sag, eigenvalues[0],
         exact_lowest);
  const int right = fabs(sag[N / 2] / exact_sag - 1) < 1e-7 && fabs(eigenvalues[0] / exact_lowest - 1) < 1e-7;
  return right ? EXIT_SUCCESS : EXIT_FAILURE;
}
