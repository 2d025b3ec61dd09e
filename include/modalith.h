/* modalith's C interface, which needs no PETSc; docs/api.md is its guide. cbindgen makes this file from src/capi. */

#ifndef MODALITH_H
#define MODALITH_H

#include <stdint.h>

// Flags of a matrix: its indices count from 1, not from 0.
#define MODALITH_ONE_BASED 1

// Flags of a matrix: only its lower or its upper triangle is given, with whole diagonal blocks.
#define MODALITH_ONE_TRIANGLE 2

// How a call went. A collective call gives the same status and message on every rank, unless a
// handle is null or from another team.
typedef enum modalith_status {
  // All is well.
  MODALITH_OK,
  // An argument or option is out of range, or sizes do not fit together.
  MODALITH_USAGE,
  // The matrix or the load is not one that the method can solve.
  MODALITH_INPUT,
  // The iteration stopped short of the tolerance.
  MODALITH_NO_CONVERGENCE,
  // The work would not fit in memory.
  MODALITH_MEMORY,
  // The progress callback asked to stop.
  MODALITH_CANCELLED,
  // A fault of the library's.
  MODALITH_BUG,
} modalith_status;

// A solver of K x = lambda M x by multilevel modal synthesis, which keeps its modes.
typedef struct modalith_eigensolver modalith_eigensolver;

// A symmetric sparse matrix. Each rank has consecutive rows, in the order of the ranks.
typedef struct modalith_matrix modalith_matrix;

// A matrix-free operator of high order on box elements.
typedef struct modalith_operator modalith_operator;

// A solver of K u = f.
typedef struct modalith_solver modalith_solver;

// The ranks and threads that work together. An object and its team belong to one thread at a time.
typedef struct modalith_team modalith_team;

// Is told each iteration and its relative error, on the calling thread. If it returns nonzero on any
// rank, the solve ends with `MODALITH_CANCELLED`.
typedef int (*modalith_progress)(int64_t iteration, double error, void *context);

// A function of a point of three coordinates, where `index` is the component unless said otherwise. NULL
// stands for zero. It is called on the calling thread.
typedef double (*modalith_function)(const double *point, int index, void *context);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, as "MAJOR.MINOR.PATCH".
const char *modalith_version(void);

// The cause and cure of this thread's last failure. The text lives until the next failure or description.
const char *modalith_message(void);

// `communicator` is the address of an `MPI_Comm`, or NULL for this process alone, which needs no MPI.
// `threads` is 0 for the rank's share of the cores. Destroy all objects before `MPI_Finalize`. Collective.
enum modalith_status modalith_team_create(const void *communicator, int threads, struct modalith_team **team);

// The same for a communicator's Fortran handle.
enum modalith_status modalith_team_create_fortran(int communicator, int threads, struct modalith_team **team);

// Objects may be destroyed in any order, and NULL is ignored.
void modalith_team_destroy(struct modalith_team *team);

// It finds the lowest 10 modes, unless its options say otherwise.
enum modalith_status modalith_eigensolver_create(const struct modalith_team *team,
                                                 struct modalith_eigensolver **eigensolver);

// Sets one of the options in the table of docs/mlms.md.
enum modalith_status modalith_eigensolver_set_option(struct modalith_eigensolver *eigensolver,
                                                     const char *name,
                                                     const char *value);

// `callback` may be NULL.
enum modalith_status modalith_eigensolver_set_progress(struct modalith_eigensolver *eigensolver,
                                                       modalith_progress callback,
                                                       void *context);

// Sets the option "recovery_rows" to `n` global rows, which may differ from rank to rank. A rank's part of each vector
// then holds only those of its list that it owns, in the order of the list. Collective.
enum modalith_status modalith_eigensolver_set_recovery_rows(struct modalith_eigensolver *eigensolver,
                                                            int64_t n,
                                                            const int64_t *rows);

// `mass` is NULL for the identity. `modes` gets their number, and may be NULL. Collective.
enum modalith_status modalith_eigensolver_solve(struct modalith_eigensolver *eigensolver,
                                                const struct modalith_matrix *stiffness,
                                                const struct modalith_matrix *mass,
                                                int64_t *modes);

// The eigenvalues of all the `modes`, ascending, and their errors unless `errors` is NULL.
enum modalith_status modalith_eigensolver_get_values(const struct modalith_eigensolver *eigensolver,
                                                     int64_t modes,
                                                     double *values,
                                                     double *errors);

// The `n` local rows of an M-orthonormal vector, or its recovery rows. Modes count from 0.
enum modalith_status modalith_eigensolver_get_vector(const struct modalith_eigensolver *eigensolver,
                                                     int64_t mode,
                                                     int64_t n,
                                                     double *vector);

// Says what was found and chosen. The text lives as long as that of `modalith_message`.
enum modalith_status modalith_eigensolver_describe(const struct modalith_eigensolver *eigensolver,
                                                   const char **description);

// Collective.
void modalith_eigensolver_destroy(struct modalith_eigensolver *eigensolver);

// Copies this rank's `rows` of a CSR matrix, or of a block CSR matrix, whose rows, entries and columns count
// blocks, each stored by rows. Columns are global and in any order; repeated ones add up. Collective.
enum modalith_status modalith_matrix_create(const struct modalith_team *team,
                                            int64_t rows,
                                            int64_t entries,
                                            int block_size,
                                            int flags,
                                            const int32_t *starts,
                                            const int32_t *columns,
                                            const double *values,
                                            struct modalith_matrix **matrix);

// The same for indices of 64 bits.
enum modalith_status modalith_matrix_create_64(const struct modalith_team *team,
                                               int64_t rows,
                                               int64_t entries,
                                               int block_size,
                                               int flags,
                                               const int64_t *starts,
                                               const int64_t *columns,
                                               const double *values,
                                               struct modalith_matrix **matrix);

// Copies FrontISTR's `hecmwST_matrix`, given its mesh's exchange tables, which may be NULL without
// neighbours. The matrix has the rows of the `n` internal nodes. Collective.
enum modalith_status modalith_matrix_create_frontistr(const struct modalith_team *team,
                                                      int32_t n,
                                                      int32_t np,
                                                      int32_t ndof,
                                                      const double *d,
                                                      const double *al,
                                                      const double *au,
                                                      const int32_t *index_l,
                                                      const int32_t *item_l,
                                                      const int32_t *index_u,
                                                      const int32_t *item_u,
                                                      int32_t n_neighbor_pe,
                                                      const int32_t *neighbor_pe,
                                                      const int32_t *import_index,
                                                      const int32_t *import_item,
                                                      const int32_t *export_index,
                                                      const int32_t *export_item,
                                                      struct modalith_matrix **matrix);

// y = A x, on `n` local rows. Collective.
enum modalith_status modalith_matrix_multiply(const struct modalith_matrix *matrix,
                                              int64_t n,
                                              const double *x,
                                              double *y);

// How many eigenvalues of K x = lambda M x lie below `value`. `mass` is NULL for the identity. Collective.
enum modalith_status modalith_sturm_count(const struct modalith_matrix *stiffness,
                                          const struct modalith_matrix *mass,
                                          double value,
                                          int64_t *count);

// Solvers that were set up for the matrix keep it for as long as they need it.
void modalith_matrix_destroy(struct modalith_matrix *matrix);

// It is the Laplacian of degree 4 on 4 x 4 x 4 cells, unless its options say otherwise.
enum modalith_status modalith_operator_create(const struct modalith_team *team, struct modalith_operator **op);

// Sets one of the options in the table of docs/pfem.md.
enum modalith_status modalith_operator_set_option(struct modalith_operator *op, const char *name, const char *value);

// `callback` may be NULL.
enum modalith_status modalith_operator_set_progress(struct modalith_operator *op,
                                                    modalith_progress callback,
                                                    void *context);

// Makes "diffusion", "density", "potential", "young" or "poisson" a function, which set-ups sample.
enum modalith_status modalith_operator_set_coefficient(struct modalith_operator *op,
                                                       const char *name,
                                                       modalith_function function,
                                                       void *context);

// A degree for each direction of each cell, `n` in all, with x running fastest. A cell of degree 0 is left out.
enum modalith_status modalith_operator_set_cell_degrees(struct modalith_operator *op,
                                                        int64_t n,
                                                        const int32_t *degrees);

// `rows` gets the number of this rank's, and may be NULL. This and all that follow are collective.
enum modalith_status modalith_operator_set_up(struct modalith_operator *op, int64_t *rows);

// y = A x, on `n` local rows.
enum modalith_status modalith_operator_multiply(const struct modalith_operator *op,
                                                int64_t n,
                                                const double *x,
                                                double *y);

// The diagonal entries of the `n` local rows.
enum modalith_status modalith_operator_get_diagonal(const struct modalith_operator *op, int64_t n, double *diagonal);

// The operator as a sparse matrix.
enum modalith_status modalith_operator_assemble(const struct modalith_operator *op, struct modalith_matrix **matrix);

// The right-hand side from a source, values on Dirichlet faces, and a flux on the others. The index of `flux` is
// 3 * face + component, where faces 0 to 5 look towards -x, +x, -y, +y, -z and +z.
enum modalith_status modalith_operator_compute_load(const struct modalith_operator *op,
                                                    modalith_function source,
                                                    modalith_function boundary,
                                                    modalith_function flux,
                                                    void *context,
                                                    int64_t n,
                                                    double *load);

// As `modalith_solver_solve`, by cgcg without assembly.
enum modalith_status modalith_operator_solve(struct modalith_operator *op,
                                             int64_t n,
                                             const double *load,
                                             double *solution,
                                             int64_t *iterations);

// The components, at this rank's `count` points of three coordinates, of the function with the `n` local
// coefficients `u` and the given values on Dirichlet faces. `length` is `count` times the components.
enum modalith_status modalith_operator_evaluate(const struct modalith_operator *op,
                                                int64_t n,
                                                const double *u,
                                                modalith_function boundary,
                                                void *context,
                                                int64_t count,
                                                const double *points,
                                                int64_t length,
                                                double *values);

// The L2 norms of that function's difference from `exact`, and of its gradient's from `gradient`, whose index is
// 3 * direction + component. An output may be NULL.
enum modalith_status modalith_operator_compute_errors(const struct modalith_operator *op,
                                                      int64_t n,
                                                      const double *u,
                                                      modalith_function boundary,
                                                      modalith_function exact,
                                                      modalith_function gradient,
                                                      void *context,
                                                      double *value_error,
                                                      double *gradient_error);

// Writes that function to a VTU file.
enum modalith_status modalith_operator_write_vtu(const struct modalith_operator *op,
                                                 int64_t n,
                                                 const double *u,
                                                 modalith_function boundary,
                                                 void *context,
                                                 const char *path);

// Says what was found and chosen. The text lives as long as that of `modalith_message`.
enum modalith_status modalith_operator_describe(const struct modalith_operator *op, const char **description);

// Collective.
void modalith_operator_destroy(struct modalith_operator *op);

// `method` is "cgcg", "direct" or "symsor".
enum modalith_status modalith_solver_create(const struct modalith_team *team,
                                            const char *method,
                                            struct modalith_solver **solver);

// Sets one of the options in the table of docs/cgcg.md, docs/direct.md or docs/symsor.md.
enum modalith_status modalith_solver_set_option(struct modalith_solver *solver, const char *name, const char *value);

// `callback` may be NULL.
enum modalith_status modalith_solver_set_progress(struct modalith_solver *solver,
                                                  modalith_progress callback,
                                                  void *context);

// Copies the positions of this rank's `nodes`, which give cgcg its rigid motions and symsor its symmetry.
enum modalith_status modalith_solver_set_coordinates(struct modalith_solver *solver,
                                                     int dimension,
                                                     int64_t nodes,
                                                     const double *coordinates);

// Copies `n` local rows of a motion that costs no energy, which cgcg takes in place of the rigid motions.
enum modalith_status modalith_solver_add_near_nullspace(struct modalith_solver *solver,
                                                        int64_t n,
                                                        const double *vector);

// Copies the caller's own subdomains for cgcg: a non-negative label for each of the `n` local rows. A node takes its
// first row's label, and a label that is used on several ranks makes one subdomain on each. With `n` = 0 on all ranks,
// the solver chooses again. Collective.
enum modalith_status modalith_solver_set_subdomains(struct modalith_solver *solver, int64_t n, const int64_t *labels);

// States the orbits for symsor: for each of the `n` local nodes, the global node that it becomes under the smallest
// anticlockwise rotation, and under one of the mirrors (NULL if there are none). Without coordinates, the axis is z and
// the mirror is y = 0. With `n` = 0 on all ranks, the solver finds the orbits again. Collective.
enum modalith_status modalith_solver_set_orbits(struct modalith_solver *solver,
                                                int64_t n,
                                                const int64_t *rotated,
                                                const int64_t *mirrored);

// Prepares for a matrix. What depends only on the pattern is kept from the previous one. Collective.
enum modalith_status modalith_solver_set_up(struct modalith_solver *solver, const struct modalith_matrix *matrix);

// Solves on `n` local rows. `solution` holds the initial guess, and changes only on success. `iterations` may
// be NULL. Collective.
enum modalith_status modalith_solver_solve(struct modalith_solver *solver,
                                           int64_t n,
                                           const double *load,
                                           double *solution,
                                           int64_t *iterations);

// For the method "direct", after a set-up: how many eigenvalues of the matrix, or of its symmetric part, are negative,
// zero and positive. The counts are those of all ranks. Any output may be NULL.
enum modalith_status modalith_solver_get_inertia(const struct modalith_solver *solver,
                                                 int64_t *negative,
                                                 int64_t *zero,
                                                 int64_t *positive);

// For the method "direct", after a set-up: the global rows of all ranks' null pivots, in which a solution is zero.
// `zero` is their number, as the inertia gives it.
enum modalith_status modalith_solver_get_null_pivots(const struct modalith_solver *solver, int64_t zero, int64_t *rows);

// Says what was found and chosen. The text lives as long as that of `modalith_message`.
enum modalith_status modalith_solver_describe(const struct modalith_solver *solver, const char **description);

// Collective.
void modalith_solver_destroy(struct modalith_solver *solver);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* MODALITH_H */
