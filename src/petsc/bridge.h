/* What the shim and the Rust code say to each other. It holds no PETSc type, so it does not depend on PETSc's version
   or configuration. cbindgen makes this file from the Rust files beside it. */

#ifndef MODALITH_BRIDGE_H
#define MODALITH_BRIDGE_H

#include <mpi.h>
#include <stdbool.h>
#include <stddef.h>
#include "modalith.h"

typedef enum {
  MDL_CONTINUE,
  MDL_RELATIVELY_SMALL,
  MDL_CONVERGED,
  MDL_STOP,
} mdl_verdict;

typedef enum {
  MDL_NORM_RESIDUAL,
  MDL_NORM_PRECONDITIONED,
  MDL_NORM_NATURAL,
  MDL_NORM_NONE,
} mdl_norm;

typedef enum {
  MDL_LOWEST,
  MDL_NEAREST,
  MDL_BETWEEN,
} mdl_which;

typedef enum {
  MDL_COMPLETE,
  MDL_STOPPED,
  MDL_ITERATION_LIMIT,
  // `modalith_message` says why.
  MDL_FAILED,
} mdl_ending;

// A static solver of any method.
typedef struct mdl_pc mdl_pc;

// A matrix-free operator. The vectors that go with it have its local rows.
typedef struct mdl_pfem mdl_pfem;

// The options that were given for a method.
typedef struct mdl_settings mdl_settings;

// Non-negative `PetscInt`s.
typedef struct {
  const void *data;
  size_t len;
  // The bytes of an index, or 0 for a list that is absent.
  size_t width;
} mdl_indices;

typedef struct {
  mdl_indices starts;
  mdl_indices columns;
  const double *values;
} mdl_csr;

// PETSc's own split of a rank's rows. `remote` has no starts if it is empty.
typedef struct {
  mdl_indices ranges;
  mdl_indices ghosts;
  size_t first;
  mdl_csr own;
  mdl_csr remote;
} mdl_matrix;

// What a factorisation has found. All counts are those of all ranks.
typedef struct {
  size_t negative;
  size_t zero;
  size_t positive;
  // The global row of each zero pivot. The list lives until the next set-up or solve.
  const size_t *null_rows;
  // A solve without the matrix could be wrong by more than rounding.
  bool needs_matrix;
} mdl_pivots;

// y = A x, on the local rows.
typedef int (*mdl_apply)(void *context, const double *x, double *y);

typedef modalith_status (*mdl_matrix_user)(void *context, const mdl_matrix *matrix);

// The KSP, as callbacks. `smooth`, `remove_null_space` and `show` may be NULL.
typedef struct {
  void *context;
  mdl_apply multiply;
  int (*smooth)(void *context, const double *r, double *z);
  int (*remove_null_space)(void *context, double *x);
  int (*show)(void *context, const double *x);
  int (*lend_matrix)(void *context, mdl_matrix_user user, void *users_context);
  int (*judge)(void *context, size_t iteration, double norm, mdl_verdict *verdict);
  int (*report)(void *context, size_t iteration, double norm);
  mdl_norm norm;
  double tolerance;
  size_t max_iterations;
  // The operator is not the matrix that was set up.
  bool operator_differs;
  // The operator is a finite difference.
  bool noisy_operator;
} mdl_ksp;

// Is told the number of each phase of the work as it begins.
typedef void (*mdl_announce)(void *context, int phase);

// The EPS, as callbacks.
typedef struct {
  void *context;
  mdl_announce announce;
  int (*error)(void *context, double value, double residual, double length, double *error);
  int (*monitor)(void *context,
                 size_t iteration,
                 size_t converged,
                 size_t count,
                 const double *values,
                 const double *errors,
                 bool *go_on);
  int (*reserve)(void *context, size_t count);
  int (*open_vectors)(void *context, double **first, size_t *stride);
  int (*close_vectors)(void *context, double **first);
  int (*conclude)(void *context,
                  size_t iterations,
                  size_t count,
                  const double *values,
                  const double *errors,
                  const char *report);
} mdl_eps;

// What SLEPc's own settings and the matrices ask for.
typedef struct {
  mdl_which which;
  size_t count;
  double target;
  double interval[2];
  double tolerance;
  size_t max_iterations;
  size_t block_size;
  // Local rows. If the list is absent, all are recovered.
  mdl_indices recover_at;
} mdl_request;

typedef struct {
  const double *data;
  size_t len;
} mdl_values;

// What a PC and its matrices tell about the model.
typedef struct {
  size_t block_size;
  // The near-nullspace.
  size_t vector_count;
  const mdl_values *vectors;
  // 0 if there are no coordinates.
  size_t dimension;
  mdl_values coordinates;
  mdl_indices subdomains;
  // The orbits, as each node's images.
  mdl_indices rotated;
  mdl_indices mirrored;
} mdl_hints;

// A user's function of a point. `call` is NULL if there is none.
typedef struct {
  double (*call)(const double *point, int index, void *context);
  void *context;
} mdl_function;

// What varies over the grid. Each part counts only while the option that it stands for is not given.
typedef struct {
  // By cell and direction.
  mdl_indices degrees;
  // By `MatPFEMCoefficient`.
  mdl_function coefficients[5];
} mdl_variation;

typedef struct {
  size_t local_rows;
  size_t order;
  size_t components;
} mdl_sizes;

// Takes a matrix's local rows, with global columns.
typedef int (*mdl_take_rows)(void *context,
                             size_t rows,
                             const size_t *starts,
                             const size_t *columns,
                             const double *values);

// A vector as a function, with its values on the Dirichlet faces.
typedef struct {
  const mdl_pfem *pfem;
  const double *coefficients;
  mdl_function boundary;
} mdl_field;

// An option, as `-help` lists it.
typedef struct {
  const char *flag;
  const char *help;
  const char *setter;
  const char *value;
} mdl_option;

// Sets `text` to an option's value in PETSc's database, which is empty for a bare flag, and else leaves it NULL.
typedef int (*mdl_look_up)(void *context, const mdl_option *option, const char **text);

// The symbolic factorisation, which `mdl_pc_set_up` reuses. Gives the entries of the matrix and of its factor.
// `is_for_eigensolver` says that the matrix is a shifted pencil.
modalith_status mdl_direct_analyse(mdl_pc *pc,
                                   const mdl_settings *settings,
                                   const mdl_matrix *matrix,
                                   size_t block_size,
                                   bool is_for_eigensolver,
                                   size_t *matrix_entries,
                                   size_t *factor_entries);

modalith_status mdl_direct_pivots(const mdl_pc *pc, mdl_pivots *pivots);

// Solves for `count` vectors of `rows` values, which follow each other. `matrix` is the one that was factored, or
// NULL if that is gone.
modalith_status mdl_direct_solve(mdl_pc *pc,
                                 const mdl_matrix *matrix,
                                 bool transposed,
                                 size_t rows,
                                 size_t count,
                                 const double *b,
                                 double *x);

// Tells the solver that many solves will follow each factorisation.
modalith_status mdl_direct_expect_many_solves(mdl_settings *settings);

// The number of vectors that a solve takes at a time.
int mdl_direct_block_width(void);

modalith_status mdl_ksp_solve(mdl_pc *pc, const mdl_ksp *ksp, size_t rows, const double *b, double *x, bool *at_limit);

modalith_status mdl_mlms_solve(const MPI_Comm *communicator,
                               const mdl_eps *eps,
                               const mdl_settings *settings,
                               const mdl_request *request,
                               const mdl_matrix *stiffness,
                               const mdl_matrix *mass,
                               mdl_ending *ending);

modalith_status mdl_mlms_count_below(const MPI_Comm *communicator,
                                     const mdl_matrix *stiffness,
                                     const mdl_matrix *mass,
                                     double value,
                                     size_t *count);

// Makes the view of the accuracy and of the options that were given what `modalith_message` returns.
modalith_status mdl_mlms_describe(const mdl_settings *settings);

modalith_status mdl_pc_create(const MPI_Comm *communicator, const mdl_settings *settings, mdl_pc **pc);

void mdl_pc_destroy(mdl_pc *pc);

modalith_status mdl_pc_set_up(mdl_pc *pc,
                              const mdl_settings *settings,
                              const mdl_matrix *matrix,
                              const mdl_hints *hints,
                              mdl_announce announce,
                              void *context);

modalith_status mdl_pc_apply(mdl_pc *pc, size_t rows, const double *r, double *z);

// Takes the constrained and penalised rows from an operator other than the matrix that was set up.
modalith_status mdl_pc_follow_operator(mdl_pc *pc, const mdl_matrix *matrix);

// Checks the right-hand side, and gives the DOFs of decoupled rows their values.
modalith_status mdl_pc_prepare(mdl_pc *pc, bool needs_definite, size_t rows, const double *b, double *x, bool *changed);

// Lowers a relative tolerance, so that the loads of penalties do not hide all the others.
modalith_status mdl_pc_tighten(mdl_pc *pc, size_t rows, const double *b, double *tolerance);

// Writes the diagonal entries of the decoupled rows, and leaves the other rows alone.
modalith_status mdl_pc_decoupled(mdl_pc *pc, size_t rows, double *diagonal);

// Fails if a part of the structure floats.
modalith_status mdl_pc_require_supports(mdl_pc *pc);

// Makes the description what `modalith_message` returns. Without a solver, it is that of the settings.
modalith_status mdl_pc_describe(const mdl_pc *pc, const mdl_settings *settings);

modalith_status mdl_pfem_create(const MPI_Comm *communicator,
                                const mdl_settings *settings,
                                const mdl_variation *variation,
                                mdl_pfem **operator_,
                                mdl_sizes *sizes);

void mdl_pfem_destroy(mdl_pfem *operator_);

modalith_status mdl_pfem_describe(const mdl_pfem *operator_);

modalith_status mdl_pfem_multiply(const mdl_pfem *operator_, const double *x, double *y);

modalith_status mdl_pfem_diagonal(const mdl_pfem *operator_, double *diagonal);

modalith_status mdl_pfem_assemble(const mdl_pfem *operator_, mdl_take_rows take, void *context);

modalith_status mdl_pfem_precondition(const mdl_pfem *operator_, double scale, double shift, mdl_pc **pc);

// The index of `flux` is 3 * face + component.
modalith_status mdl_pfem_load(const mdl_pfem *operator_,
                              mdl_function source,
                              mdl_function boundary,
                              mdl_function flux,
                              double *load);

modalith_status mdl_pfem_evaluate(const mdl_field *field, size_t count, const double *points, double *values);

// The index of `gradient` is 3 * direction + component. An absent function is zero.
modalith_status mdl_pfem_errors(const mdl_field *field,
                                mdl_function exact,
                                mdl_function gradient,
                                double *value_error,
                                double *gradient_error);

modalith_status mdl_pfem_write(const mdl_field *field, const char *path);

// `method` is the name of the PETSc type.
modalith_status mdl_settings_create(const char *method, mdl_settings **settings);

void mdl_settings_destroy(mdl_settings *settings);

// Looks up every option that PETSc has no way of its own for, and says whether that calls for another set-up.
modalith_status mdl_settings_read(mdl_settings *settings, mdl_look_up look_up, void *context, bool *changed);

// A flag is 0 or 1, and a word is its index, which is also its value in the enums of modalith_petsc.h.
modalith_status mdl_settings_set(mdl_settings *settings, const char *name, size_t count, const double *numbers);

// Adds a word to an option that is a list of them, or takes it out.
modalith_status mdl_settings_set_member(mdl_settings *settings, const char *name, int word, bool is_listed);

modalith_status mdl_settings_unset(mdl_settings *settings, const char *name);

// Gives the number of items in an option's value or default, which is 0 where the solver decides, and the item at
// `index` if there is one. Either output may be NULL.
modalith_status mdl_settings_get(const mdl_settings *settings,
                                 const char *name,
                                 size_t index,
                                 size_t *length,
                                 double *item);

// Solves as accurately as a direct solver would.
modalith_status mdl_symsor_solve(mdl_pc *pc,
                                 mdl_apply multiply,
                                 void *context,
                                 size_t rows,
                                 const double *b,
                                 double *x);

modalith_status mdl_symsor_group(mdl_pc *pc, size_t *order, bool *mirror);

modalith_status mdl_symsor_blocks(mdl_pc *pc, mdl_take_rows take, void *context);

#endif  /* MODALITH_BRIDGE_H */
