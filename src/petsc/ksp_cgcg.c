/* KSPCGCG: the whole iteration in Rust, which calls back for the true residual, the monitors and the test. */
#include "shim.h"

typedef struct {
  MdlCGCG          own;      /* the coarse space, when the PC is of another type */
  PetscObjectState pc_state; /* when that was set up */
  PetscBool        chose_pc, chose_divtol;
} KSP_CGCG;

/* On slender structures the residual rises by more than PETSc's default divergence tolerance before it falls. */
#define PETSCS_DIVTOL 1e4
#define OUR_DIVTOL    1e12

/* One solve, as the callbacks see it. */
typedef struct {
  KSP            ksp;
  MdlSystem      system;
  MatNullSpace   null_space;
  PetscErrorCode error; /* of the callback that abandoned the solve */
} Solve;

static PetscErrorCode Through(Solve *solve, PetscBool pc, const double *x, double *y)
{
  return MdlSystemApply(&solve->system, pc ? solve->ksp->pc : NULL, solve->ksp->work, x, y);
}

static PetscErrorCode RemoveNullSpace(Solve *solve, double *x)
{
  Vec work = solve->ksp->work[0];

  PetscFunctionBegin;
  PetscCall(MdlVecWrap(work, x));
  PetscErrorCode error = MatNullSpaceRemove(solve->null_space, work);
  PetscCall(MdlVecUnwrap(work, x));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LendMatrix(Mat A, modalith_status (*user)(void *, const mdl_matrix *), void *context)
{
  MdlRows matrix;

  PetscFunctionBegin;
  PetscCall(MdlRowsGet(A, KSPCGCG, &matrix));
  modalith_status status = user(context, &matrix.rows);
  PetscCall(MdlRowsRestore(&matrix));
  PetscCall(MdlRaise((PetscObject)A, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Judge(KSP ksp, size_t iteration, double norm, mdl_verdict *verdict)
{
  PetscFunctionBegin;
  ksp->its    = (PetscInt)iteration;
  ksp->rnorm  = ksp->normtype == KSP_NORM_NONE ? 0 : norm;
  ksp->reason = KSP_CONVERGED_ITERATING;
  PetscCall((*ksp->converged)(ksp, ksp->its, ksp->rnorm, &ksp->reason, ksp->cnvP));
  if (ksp->reason == KSP_CONVERGED_RTOL) *verdict = MDL_RELATIVELY_SMALL;
  else if (ksp->reason > 0 && ksp->reason != KSP_CONVERGED_ITS) *verdict = MDL_CONVERGED;
  else *verdict = ksp->reason ? MDL_STOP : MDL_CONTINUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(KSP ksp, size_t iteration, double norm)
{
  PetscFunctionBegin;
  ksp->its   = (PetscInt)iteration;
  ksp->rnorm = ksp->normtype == KSP_NORM_NONE ? 0 : norm;
  PetscCall(KSPLogResidualHistory(ksp, ksp->rnorm));
  PetscCall(KSPMonitor(ksp, ksp->its, ksp->rnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Outcome(Solve *solve, PetscErrorCode error)
{
  solve->error = error;
  return error != PETSC_SUCCESS;
}

static int OnMultiply(void *solve, const double *x, double *y) { return Outcome(solve, Through(solve, PETSC_FALSE, x, y)); }
static int OnSmooth(void *solve, const double *r, double *z) { return Outcome(solve, Through(solve, PETSC_TRUE, r, z)); }
static int OnRemoveNullSpace(void *solve, double *x) { return Outcome(solve, RemoveNullSpace(solve, x)); }
static int OnShow(void *solve, const double *x) { return Outcome(solve, MdlVecAssign(((Solve *)solve)->ksp->vec_sol, x)); }
static int OnLendMatrix(void *solve, modalith_status (*user)(void *, const mdl_matrix *), void *context) { return Outcome(solve, LendMatrix(((Solve *)solve)->system.A, user, context)); }
static int OnJudge(void *solve, size_t iteration, double norm, mdl_verdict *verdict) { return Outcome(solve, Judge(((Solve *)solve)->ksp, iteration, norm, verdict)); }
static int OnReport(void *solve, size_t iteration, double norm) { return Outcome(solve, Report(((Solve *)solve)->ksp, iteration, norm)); }

static mdl_norm Norm(KSPNormType type)
{
  if (type == KSP_NORM_PRECONDITIONED) return MDL_NORM_PRECONDITIONED;
  if (type == KSP_NORM_NATURAL) return MDL_NORM_NATURAL;
  return type == KSP_NORM_NONE ? MDL_NORM_NONE : MDL_NORM_RESIDUAL;
}

/* The solver for the present matrix, or NULL if its set-up or the PC's failed, or the PC does not suit it. */
static PetscErrorCode Prepare(KSP ksp, MdlCGCG **cgcg)
{
  KSP_CGCG *self = ksp->data;
  PC        pc   = ksp->pc;
  PetscBool ours, stale, transformed;
  int       failed, any_failed;

  PetscFunctionBegin;
  *cgcg = NULL;
  /* The coarse space and the constraints do not apply to the system that this PC has put in place of the user's. An
     error would keep it from putting the user's back. */
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCEISENSTAT, &transformed));
  if (transformed) PetscFunctionReturn(MdlRecordText((PetscObject)ksp, KSPCGCG, "the PC eisenstat replaces the matrix and the load: use -pc_type sor, which is the same preconditioner, or -pc_type cgcg"));
  PetscCall(PCSetUp(pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCGCG, &ours));
  *cgcg = ours ? pc->data : &self->own;
  if (!ours) {
    PetscCall(MdlStampDiffers(pc->pmat, self->own.base.matrix, &stale));
    if (!self->own.base.solver || self->own.base.status != MODALITH_OK || ((stale || self->pc_state != ((PetscObject)pc)->state) && !pc->reusepreconditioner)) {
      PetscCall(MdlSetEnum((PetscObject)ksp, self->own.base.settings, "method", PC_CGCG_METHOD_POINT)); /* the PC takes its place */
      PetscCall(MdlCGCGSetUp(&self->own, pc));
      self->pc_state = ((PetscObject)pc)->state;
      PetscCall(MdlRecord((PetscObject)ksp, KSPCGCG, self->own.base.status));
    }
  }
  failed = (*cgcg)->base.status != MODALITH_OK || pc->failedreason;
  PetscCallMPI(MPI_Allreduce(&failed, &any_failed, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)ksp)));
  if (any_failed) *cgcg = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The noise of a finite difference is far above rounding, so its residual is no judge of the iteration. */
static PetscErrorCode IsNoisy(KSP ksp, PetscBool *noisy)
{
  return PetscObjectTypeCompare((PetscObject)ksp->pc->mat, MATMFFD, noisy);
}

static PetscErrorCode KSPSolve_CGCG(KSP ksp)
{
  KSP_CGCG          *self  = ksp->data;
  Solve              solve = {.ksp = ksp};
  MdlCGCG           *cgcg = NULL;
  modalith_status         status;
  PetscBool          stale, noisy;
  const PetscScalar *b;
  PetscScalar       *x;
  bool               at_limit = false;

  PetscFunctionBegin;
  ksp->its = 0;
  PetscCall(MdlRecord((PetscObject)ksp, KSPCGCG, MODALITH_OK));
  PetscCall(Prepare(ksp, &cgcg));
  ksp->reason = cgcg ? KSP_CONVERGED_ITERATING : KSP_DIVERGED_PC_FAILED;
  if (!cgcg) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(MdlPCFollowOperator(&cgcg->base, ksp->pc, &status));
  PetscCall(MdlStampDiffers(ksp->pc->mat, cgcg->base.matrix, &stale));
  PetscCall(IsNoisy(ksp, &noisy));
  PetscCall(MatGetNullSpace(ksp->pc->mat, &solve.null_space));
  PetscBool watched = (PetscBool)(ksp->numbermonitors > 0 || (ksp->converged != KSPConvergedDefault && ksp->converged != KSPConvergedSkip));
  mdl_ksp   host    = {
    .context           = &solve,
    .multiply          = OnMultiply,
    .smooth            = cgcg == &self->own ? OnSmooth : NULL,
    .remove_null_space = solve.null_space ? OnRemoveNullSpace : NULL,
    .show              = watched ? OnShow : NULL,
    .lend_matrix       = OnLendMatrix,
    .judge             = OnJudge,
    .report            = OnReport,
    .norm              = Norm(ksp->normtype),
    .tolerance         = ksp->rtol,
    .max_iterations    = (size_t)ksp->max_it,
    .operator_differs  = stale || !cgcg->base.matrix.exact,
    .noisy_operator    = noisy,
  };

  /* Rust works on a copy, since monitors may read the solution. */
  PetscCall(VecCopy(ksp->vec_sol, ksp->work[2]));
  PetscCall(MdlSystemBegin(&solve.system, &cgcg->base, ksp->pc->mat, ksp->transpose_solve, ksp->vec_rhs, ksp->work[2]));
  PetscCall(PetscLogEventBegin(MdlEvents.cgcg_solve, ksp, 0, 0, 0));
  PetscCall(VecGetArrayRead(solve.system.load, &b));
  PetscCall(VecGetArray(ksp->work[2], &x));
  if (status == MODALITH_OK) status = mdl_ksp_solve(cgcg->base.solver, &host, (size_t)solve.system.rows, b, x, &at_limit);
  PetscCall(VecRestoreArray(ksp->work[2], &x));
  PetscCall(VecRestoreArrayRead(solve.system.load, &b));
  PetscCall(PetscLogEventEnd(MdlEvents.cgcg_solve, ksp, 0, 0, 0));
  PetscCall(MdlSystemEnd(&solve.system, solve.error ? NULL : ksp->work[2]));
  PetscCall(solve.error);
  PetscCall(VecCopy(ksp->work[2], ksp->vec_sol));

  PetscCall(MdlRecord((PetscObject)ksp, KSPCGCG, status));
  if (status != MODALITH_OK) ksp->reason = KSP_DIVERGED_BREAKDOWN;
  else if (at_limit) ksp->reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSetUp_CGCG(KSP ksp)
{
  return KSPSetWorkVecs(ksp, 3);
}

/* KSPSetFromOptions() may have given the PC its default type already, and leaves no sign of whether that type was
   chosen. So a default type counts as a choice only if the options name it, or have not been read. */
static PetscErrorCode IsUnchosen(PC pc, PetscBool *unchosen)
{
  PetscObject object = (PetscObject)pc;
  PetscMPIInt size;
  PetscBool   named, sequential = PETSC_TRUE, has_block = PETSC_TRUE;

  PetscFunctionBegin;
  *unchosen = (PetscBool)!object->type_name;
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-pc_type", &named));
  if (*unchosen || named || !pc->setfromoptionscalled || pc->setupcalled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(PetscObjectComm(object), &size));
  if (pc->pmat) {
    PetscCall(MatHasOperation(pc->pmat, MATOP_GET_DIAGONAL_BLOCK, &has_block));
    PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)pc->pmat, &sequential, MATSEQAIJ, MATSEQBAIJ, MATSEQSBAIJ, ""));
  }
  if (size == 1) PetscCall(PetscObjectTypeCompareAny(object, unchosen, PCILU, PCICC, ""));
  if (!*unchosen && (size > 1 || !sequential)) PetscCall(PetscObjectTypeCompare(object, has_block ? PCBJACOBI : PCNONE, unchosen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc 3.18 reads the PC's options before the KSP's, and 3.26 after them. Ours depend on the PC's type. */
static PetscErrorCode SetNamedType(PC pc)
{
  PetscObject object    = (PetscObject)pc;
  char        type[256] = "";

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(object->options, object->prefix, "-pc_type", type, sizeof type, NULL));
  if (*type) PetscCall(PCSetType(pc, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSetFromOptions_CGCG(KSP ksp, MdlOptionItems items)
{
  KSP_CGCG *self = ksp->data;
  PetscBool ours;

  PetscFunctionBegin;
  if (!ksp->skippcsetfromoptions) PetscCall(SetNamedType(ksp->pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp->pc, PCCGCG, &ours));
  /* -help has already listed the options of the PC that ours replaced, and would list no others. */
  if (!ours || self->chose_pc) PetscCall(MdlCGCGSetFromOptions(ours ? ksp->pc->data : &self->own, ksp->pc, items));
  PetscCall(MdlAcceptCoordinates(ksp->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPView_CGCG(KSP ksp, PetscViewer viewer)
{
  PetscBool ours, ascii, noisy;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp->pc, PCCGCG, &ours));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IsNoisy(ksp, &noisy));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  convergence is %s\n", noisy ? "judged on the recurrence, as the operator is a finite difference" : "confirmed on the true residual"));
  if (ours) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  the PC below takes the place of the smoother in a projection\n"));
  PetscCall(MdlPCView(&((KSP_CGCG *)ksp->data)->own.base, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPReset_CGCG(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(MdlPCClear(&((KSP_CGCG *)ksp->data)->own.base));
  PetscCall(MdlRecord((PetscObject)ksp, KSPCGCG, MODALITH_OK));
  if (ksp->pc) PetscCall(MdlForgetHints(ksp->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPDestroy_CGCG(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(MdlPCClear(&((KSP_CGCG *)ksp->data)->own.base));
  PetscCall(MdlRecord((PetscObject)ksp, KSPCGCG, MODALITH_OK));
  if (((KSP_CGCG *)ksp->data)->chose_divtol && ksp->divtol == OUR_DIVTOL) ksp->divtol = PETSCS_DIVTOL;
  mdl_settings_destroy(((KSP_CGCG *)ksp->data)->own.base.settings);
  PetscCall(PetscFree(ksp->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPCreate_CGCG(KSP ksp)
{
  KSP_CGCG *self;
  PC        pc;
  PetscBool unchosen;

  PetscFunctionBegin;
  PetscCall(PetscNew(&self));
  ksp->data                = self;
  ksp->ops->setup          = KSPSetUp_CGCG;
  ksp->ops->solve          = KSPSolve_CGCG;
  ksp->ops->matsolve       = KSPMatSolve_CGCG;
  ksp->ops->buildsolution  = KSPBuildSolutionDefault;
  ksp->ops->buildresidual  = KSPBuildResidualDefault;
  ksp->ops->setfromoptions = KSPSetFromOptions_CGCG;
  ksp->ops->view           = KSPView_CGCG;
  ksp->ops->reset          = KSPReset_CGCG;
  ksp->ops->destroy        = KSPDestroy_CGCG;
  PetscCall(MdlSettingsCreate((PetscObject)ksp, KSPCGCG, &self->own.base.settings));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_LEFT, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_PRECONDITIONED, PC_LEFT, 2));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NATURAL, PC_LEFT, 2));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_LEFT, 1));
  self->chose_divtol = (PetscBool)(ksp->divtol == PETSCS_DIVTOL);
  if (self->chose_divtol) ksp->divtol = OUR_DIVTOL;

  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(IsUnchosen(pc, &unchosen));
  if (unchosen) {
    PetscCall(PCSetType(pc, PCCGCG));
    self->chose_pc = (PetscBool)(pc->setfromoptionscalled > 0);
    if (self->chose_pc) PetscCall(PCSetFromOptions(pc));
  }
  PetscCall(MdlAcceptCoordinates(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
