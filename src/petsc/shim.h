/* What the files of the shim share. The shim is compiled against the user's PETSc; it fills PETSc's tables, and
   forwards to Rust. */
#ifndef MODALITH_SHIM_H
#define MODALITH_SHIM_H

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#include "bridge.h"
#include "modalith_petsc.h"

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *MdlOptionItems;
#else
typedef PetscOptionItems MdlOptionItems;
#endif

/* register.c */

typedef struct {
  PetscLogEvent cgcg_symbolic, cgcg_numeric, cgcg_solve, cgcg_apply;
  PetscLogEvent mlms[5]; /* by phase */
} MdlEventTable;
extern MdlEventTable MdlEvents;

/* Ends the running event and begins the next; either may be MDL_NO_EVENT. */
#define MDL_NO_EVENT (-1)
PetscErrorCode MdlEventSwitch(PetscLogEvent *running, PetscLogEvent next);

PetscErrorCode KSPCreate_CGCG(KSP);
PetscErrorCode PCCreate_CGCG(PC);
PetscErrorCode MdlRegisterEPS(void);

/* report.c */

/* Raises a PETSc error with the Rust side's message, unless all went well. */
PetscErrorCode MdlRaise(PetscObject, mdl_status);

/* Raises misuse as an error. A numerical failure is printed and remembered on the object, as PETSc's reasons carry no
   text; success forgets it. */
PetscErrorCode MdlRecord(PetscObject, const char *type, mdl_status);
PetscErrorCode MdlGetFailure(PetscObject, const char **message);

/* Passes the outcome of a PC's set-up on to PETSc. */
PetscErrorCode MdlRecordSetUp(PC, const char *type, mdl_status);

/* Prints a text, line by line, if the viewer is an ASCII one. */
PetscErrorCode MdlViewText(PetscViewer, const char *text);

/* An option whose value is a positive count, or 0 in `value` for PETSC_DECIDE. */
PetscErrorCode MdlOptionsCount(MdlOptionItems, const char *name, const char *help, const char *function, size_t *value);
PetscErrorCode MdlSetCount(MPI_Comm, const char *name, PetscInt count, size_t *value);

/* An option whose value is an index into the NULL-terminated `choices`. */
PetscErrorCode MdlOptionsChoice(MdlOptionItems, const char *name, const char *help, const char *function, const char *const choices[], size_t *value);

/* matrix.c */

/* A matrix's local rows, borrowed from an AIJ matrix or from an AIJ copy. */
typedef struct {
  mdl_matrix rows;
  Mat        aij, parts[2];
} MdlRows;

PetscErrorCode MdlRowsGet(Mat, const char *type, MdlRows *);
PetscErrorCode MdlRowsRestore(MdlRows *);
mdl_indices    MdlIndices(const PetscInt *, PetscInt len);

/* Which matrix, with which values. */
typedef struct {
  PetscObjectId    id;
  PetscObjectState state;
} MdlStamp;

PetscErrorCode MdlStampGet(Mat, MdlStamp *);
PetscErrorCode MdlStampDiffers(Mat, MdlStamp, PetscBool *); /* on any rank */

/* hints.c */

/* What a PC and its matrices tell about the model. */
typedef struct {
  mdl_hints   hints;
  mdl_values *arrays;
  Vec        *vectors, coordinates;
  IS          subdomains;
} MdlHints;

PetscErrorCode MdlHintsGet(PC, MdlHints *);
PetscErrorCode MdlHintsRestore(MdlHints *);

/* Lets a PC take PCSetCoordinates(), if its type does not already. */
PetscErrorCode MdlAcceptCoordinates(PC);
PetscErrorCode MdlRefuseCoordinates(PC);
PetscErrorCode MdlForgetHints(PC);

/* Makes the next use of a PC set it up again, and counts that in the PC's object state. */
PetscErrorCode MdlInvalidate(PC);

/* cgcg.c */

/* The solver behind a PCCGCG, or behind a KSPCGCG that has another PC. */
typedef struct {
  mdl_cgcg        *solver;
  mdl_cgcg_options options;
  MdlStamp         matrix, followed; /* what was set up; whose restrained rows the solver knows */
  mdl_status       status; /* of the last set-up */
} MdlCGCG;

PetscErrorCode MdlCGCGSetFromOptions(MdlCGCG *, PC, MdlOptionItems);
PetscErrorCode MdlCGCGSetUp(MdlCGCG *, PC);
PetscErrorCode MdlCGCGFollowOperator(MdlCGCG *, PC, mdl_status *);
PetscErrorCode MdlCGCGView(MdlCGCG *, PetscViewer);
PetscErrorCode MdlCGCGReset(MdlCGCG *);

#endif
