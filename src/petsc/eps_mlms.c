/* EPSMLMS: the whole solve in Rust, which calls back for the convergence test, the monitors and room for the vectors. */
#include "eps_mlms.h"

/* One solve, as the callbacks see it. */
typedef struct {
  EPS            eps;
  PetscInt       rows; /* of a vector, on this rank */
  PetscLogEvent  running;
  PetscErrorCode error; /* of the callback that abandoned the solve */
} Solve;

static PetscErrorCode OpenVectors(Solve *solve, double **first, size_t *stride)
{
  PetscInt leading = solve->rows;

  PetscFunctionBegin;
#if SLEPC_VERSION_GE(3, 20, 0)
  PetscCall(BVGetLeadingDimension(solve->eps->V, &leading));
#endif
  *stride = (size_t)leading;
  PetscCall(BVGetArray(solve->eps->V, first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only SLEPc's absolute test is of the vector as it is returned; the others are of a vector of unit length. */
static PetscErrorCode Error(EPS eps, double value, double residual, double length, double *error)
{
  return (*eps->converged)(eps, value, 0, eps->conv == EPS_CONV_ABS ? residual : residual / length, error, eps->convergedctx);
}

static PetscErrorCode Monitor(EPS eps, PetscInt iteration, PetscInt converged, PetscInt count, const double *values, const double *errors, bool *go_on)
{
  PetscScalar *real, *imaginary;
  PetscReal   *estimates;

  PetscFunctionBegin;
  eps->its = iteration;
  PetscCall(PetscCalloc3(count + 1, &real, count + 1, &imaginary, count + 1, &estimates));
  PetscCall(PetscArraycpy(real, values, count));
  PetscCall(PetscArraycpy(estimates, errors, count));
  PetscCall(MdlMLMSMonitor(eps, converged, real, imaginary, estimates, count));
  PetscCall(PetscFree3(real, imaginary, estimates));
  if (eps->stop == EPS_STOP_USER) PetscCall((*eps->stopping)(eps, iteration, eps->max_it, converged, count, &eps->reason, eps->stoppingctx));
  /* That enough pairs have converged does not yet show that none is missing. */
  *go_on = eps->reason == EPS_CONVERGED_ITERATING || eps->reason == EPS_CONVERGED_TOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Conclude(EPS eps, PetscInt iterations, PetscInt count, const double *values, const double *errors, const char *report)
{
  PetscFunctionBegin;
  eps->its   = iterations;
  eps->nconv = count;
  PetscCall(PetscArraycpy(eps->eigr, values, count));
  PetscCall(PetscArraycpy(eps->errest, errors, count));
  PetscCall(PetscStrallocpy(report, &((EPS_MLMS *)eps->data)->report));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Outcome(Solve *solve, PetscErrorCode error)
{
  solve->error = error;
  return error != PETSC_SUCCESS;
}

#define SOLVE ((Solve *)solve)
static void OnAnnounce(void *solve, int phase) { PetscCallVoid(MdlEventSwitch(&SOLVE->running, MdlEvents.mlms[phase])); }
static int  OnError(void *solve, double value, double residual, double length, double *error) { return Outcome(solve, Error(SOLVE->eps, value, residual, length, error)); }
static int  OnMonitor(void *solve, size_t iteration, size_t converged, size_t count, const double *values, const double *errors, bool *go_on) { return Outcome(solve, Monitor(SOLVE->eps, (PetscInt)iteration, (PetscInt)converged, (PetscInt)count, values, errors, go_on)); }
static int  OnReserve(void *solve, size_t count) { return Outcome(solve, MdlMLMSReserve(SOLVE->eps, (PetscInt)count, SOLVE->rows, (PetscInt)count)); }
static int  OnOpenVectors(void *solve, double **first, size_t *stride) { return Outcome(solve, OpenVectors(solve, first, stride)); }
static int  OnCloseVectors(void *solve, double **first) { return Outcome(solve, BVRestoreArray(SOLVE->eps->V, first)); }
static int  OnConclude(void *solve, size_t iterations, size_t count, const double *values, const double *errors, const char *report) { return Outcome(solve, Conclude(SOLVE->eps, (PetscInt)iterations, (PetscInt)count, values, errors, report)); }

/* The rows to recover, counted from the rank's first. One that it does not own comes out beyond its last. */
static PetscErrorCode LocalRows(IS chosen, Mat K, PetscInt *count, PetscInt **rows)
{
  PetscInt        first, end;
  const PetscInt *global;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(K, &first, &end));
  PetscCall(ISGetLocalSize(chosen, count));
  PetscCall(ISGetIndices(chosen, &global));
  PetscCall(PetscMalloc1(*count, rows));
  for (PetscInt i = 0; i < *count; i++) (*rows)[i] = global[i] >= first ? global[i] - first : end - first;
  PetscCall(ISRestoreIndices(chosen, &global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the modes are wanted up to a frequency, whatever SLEPc's own settings say. */
static PetscBool HasMaxFrequency(EPS eps)
{
  return ((EPS_MLMS *)eps->data)->has_max_frequency;
}

/* Whether the number of eigenvalues is known before the solve. */
static PetscBool IsCounted(EPS eps)
{
  return (PetscBool)(!HasMaxFrequency(eps) && eps->which != EPS_ALL);
}

/* What SLEPc's own settings ask for. */
static PetscErrorCode GetRequest(EPS eps, mdl_request *request)
{
  PetscFunctionBegin;
  *request = (mdl_request){.which = MDL_LOWEST, .count = (size_t)eps->nev, .interval = {eps->inta, eps->intb}, .tolerance = eps->tol, .max_iterations = (size_t)eps->max_it};
  if (HasMaxFrequency(eps)) PetscFunctionReturn(PETSC_SUCCESS);
  if (eps->which == EPS_ALL) {
    PetscCheck(eps->inta != 0 || eps->intb != 0, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_WRONGSTATE, "mlms needs an interval with -eps_all: give -eps_interval a,b");
    request->which = MDL_BETWEEN;
  } else if (eps->which == EPS_TARGET_MAGNITUDE || eps->which == EPS_TARGET_REAL || eps->which == EPS_SMALLEST_MAGNITUDE) {
    request->which  = MDL_NEAREST;
    request->target = eps->which == EPS_SMALLEST_MAGNITUDE ? 0 : eps->target;
  } else PetscCheck(eps->which == EPS_SMALLEST_REAL, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP, "mlms finds the low end of the spectrum. Use -eps_smallest_real, -eps_target, -eps_interval a,b or -eps_mlms_max_frequency; for the largest eigenvalues use -eps_type krylovschur");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the EPS is that of an SVD, whose prefix ends in `ending`. */
static PetscErrorCode Serves(EPS eps, const char *ending, PetscBool *serves)
{
  return PetscStrendswith(((PetscObject)eps)->prefix ? ((PetscObject)eps)->prefix : "", ending, serves);
}

/* The cross product of an SVD is by default a shell without rows, which the user did not choose. Up to this order it is
   multiplied by every unit vector. */
#define LARGEST_IMPLICIT_CROSS 5000

static PetscErrorCode GetRows(EPS eps, Mat A, MdlRows *rows)
{
  PetscBool in_cross, has_rows;
  Mat       assembled;

  PetscFunctionBegin;
  PetscCall(Serves(eps, "svd_cross_", &in_cross));
  PetscCall(MdlHasRows(A, &has_rows));
  if (has_rows || !in_cross) PetscFunctionReturn(MdlRowsGetExact(A, EPSMLMS, rows));
  PetscCheck(eps->n <= LARGEST_IMPLICIT_CROSS, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP, "mlms needs the entries of the cross product matrix: give -svd_cross_explicitmatrix");
  PetscCall(MatComputeOperator(A, MATAIJ, &assembled));
  PetscCall(MdlRowsGetExact(assembled, EPSMLMS, rows));
  PetscCall(MatDestroy(&assembled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSSolve_MLMS(EPS eps)
{
  EPS_MLMS     *self  = eps->data;
  MPI_Comm      comm  = PetscObjectComm((PetscObject)eps);
  Solve         solve = {.eps = eps, .rows = eps->nloc, .running = MDL_NO_EVENT};
  const mdl_eps host  = {.context = &solve, .announce = OnAnnounce, .error = OnError, .monitor = OnMonitor, .reserve = OnReserve, .open_vectors = OnOpenVectors, .close_vectors = OnCloseVectors, .conclude = OnConclude};
  mdl_request   request;
  mdl_ending    ending = MDL_COMPLETE;
  MdlRows       stiffness, mass;
  Mat           K, M = NULL;
  PetscInt      block_size, *rows = NULL;
  double        buckling = 0;

  PetscFunctionBegin;
  PetscCall(PetscFree(self->report));
  PetscCall(GetRequest(eps, &request));
  PetscCall(STGetMatrix(eps->st, 0, &K));
  if (eps->isgeneralized) PetscCall(STGetMatrix(eps->st, 1, &M));
  PetscCall(MatGetBlockSize(K, &block_size));
  request.block_size = (size_t)block_size;
  PetscCall(GetRows(eps, K, &stiffness));
  if (M) PetscCall(GetRows(eps, M, &mass));
  if (self->recovery_rows) {
    PetscCall(LocalRows(self->recovery_rows, K, &solve.rows, &rows));
    request.recover_at = MdlIndices(rows, solve.rows);
  }

  eps->reason            = EPS_CONVERGED_ITERATING;
  modalith_status status = mdl_mlms_solve(&comm, &host, self->settings, &request, &stiffness.rows, M ? &mass.rows : NULL, &ending);
  PetscCall(MdlEventSwitch(&solve.running, MDL_NO_EVENT));
  PetscCall(PetscFree(rows));
  if (M) PetscCall(MdlRowsRestore(&mass));
  PetscCall(MdlRowsRestore(&stiffness));
  PetscCall(solve.error);
  PetscCall(MdlRaise((PetscObject)eps, status));
  /* The solve has proved the symmetry, so the problem stays Hermitian for the next solver. To that one it would also
     mean a semidefinite second matrix, which a buckling problem lacks. */
  PetscCall(MdlRaise((PetscObject)eps, mdl_settings_get(self->settings, "buckling", 0, NULL, &buckling)));
  if (buckling == 0) self->users.problem_type = self->ours.problem_type;

  PetscCall(MdlRecord((PetscObject)eps, EPSMLMS, ending == MDL_FAILED ? MODALITH_NO_CONVERGENCE : MODALITH_OK));
  if (ending == MDL_COMPLETE) eps->reason = EPS_CONVERGED_TOL;
  else if (ending == MDL_ITERATION_LIMIT) eps->reason = EPS_DIVERGED_ITS;
  else if (ending == MDL_FAILED) eps->reason = EPS_DIVERGED_BREAKDOWN;
  /* As with SLEPc's own spectrum slicing, the count follows from the interval. */
  if (!IsCounted(eps)) eps->nev = PetscMax(eps->nconv, 1);
  PetscCall(MdlMLMSBypassST(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSSetUp_MLMS(EPS eps)
{
  EPS_MLMS   *self = eps->data;
  MPI_Comm    comm = PetscObjectComm((PetscObject)eps);
  mdl_request request;
  double      max_iterations = 0;
  size_t      frequencies    = 0;
  PetscBool   everywhere, inverts, custom, in_cross, in_cyclic;

  PetscFunctionBegin;
  /* The ST is not used, but says which eigenvalues the program means if it names none. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)eps->st, &inverts, STSINVERT, STCAYLEY, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSHELL, &custom));
  PetscCheck(eps->which || !custom, comm, PETSC_ERR_SUP, "mlms cannot tell which eigenvalues a shell ST is after: say so, as with -eps_target_magnitude or -eps_smallest_real");
  if (!eps->which && inverts) eps->which = EPS_TARGET_MAGNITUDE;
  if (!eps->which) eps->which = EPS_SMALLEST_REAL;
  if (eps->nev <= 0) eps->nev = 1;
  PetscCall(MdlRaise((PetscObject)eps, mdl_settings_get(self->settings, "max_iterations", 0, NULL, &max_iterations)));
  if (eps->max_it < 0) eps->max_it = (PetscInt)max_iterations;
  PetscCall(MdlRaise((PetscObject)eps, mdl_settings_get(self->settings, "max_frequency", 0, &frequencies, NULL)));
  self->has_max_frequency = (PetscBool)(frequencies > 0);
  PetscCall(GetRequest(eps, &request));
  PetscCall(RGIsTrivial(eps->rg, &everywhere));
  PetscCheck(everywhere, comm, PETSC_ERR_SUP, "mlms takes no region: use -eps_interval a,b");
  PetscCheck(!eps->nds, comm, PETSC_ERR_SUP, "mlms takes no deflation space: leave it out, since rigid motions are found like other modes, or use -eps_type krylovschur");
  PetscCheck(!eps->twosided && !eps->arbitrary, comm, PETSC_ERR_SUP, "mlms has no two-sided variant or arbitrary selection: use -eps_type krylovschur");
  PetscCheck(eps->stop == EPS_STOP_BASIC || eps->stop == EPS_STOP_USER, comm, PETSC_ERR_SUP, "mlms takes no threshold: use -eps_interval a,b or -eps_mlms_max_frequency");
  PetscCall(MdlMLMSImpose(eps));
  /* An initial space is of no use. A negative count says that SLEPc still holds the user's vectors. */
  if (eps->nini < 0) {
    for (PetscInt i = 0; i < -eps->nini; i++) PetscCall(VecDestroy(&eps->IS[i]));
    PetscCall(PetscFree(eps->IS));
    eps->nini = 0;
  }

  /* An SVD sizes its arrays by ncv now, and an interval may hold any number of eigenvalues. Everything else gets its
     memory when the solve has found how much it needs. */
  PetscCall(Serves(eps, "svd_cross_", &in_cross));
  PetscCall(Serves(eps, "svd_cyclic_", &in_cyclic));
  PetscCall(MdlMLMSReserve(eps, !IsCounted(eps) && (in_cross || in_cyclic) ? eps->n : eps->nev, eps->nloc, 1));
  PetscCall(MdlMLMSBypassST(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSSetUpSort_MLMS(EPS eps)
{
  SlepcSC sort = eps->sc;

  PetscFunctionBegin;
  EPSWhich  which     = HasMaxFrequency(eps) ? EPS_SMALLEST_REAL : eps->which;
  PetscBool by_target = (PetscBool)(which == EPS_TARGET_MAGNITUDE || which == EPS_TARGET_REAL);
  sort->comparison    = by_target ? SlepcCompareTargetMagnitude : which == EPS_SMALLEST_MAGNITUDE ? SlepcCompareSmallestMagnitude : SlepcCompareSmallestReal;
  sort->comparisonctx = by_target ? &eps->target : NULL;
  sort->map           = NULL;
  sort->mapobj        = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSSetFromOptions_MLMS(EPS eps, MdlOptionItems items)
{
  eps->state = EPS_STATE_INITIAL;
  return MdlSettingsRead(((EPS_MLMS *)eps->data)->settings, items, "EPS MLMS options", NULL);
}

static PetscErrorCode EPSView_MLMS(EPS eps, PetscViewer viewer)
{
  EPS_MLMS *self = eps->data;

  PetscFunctionBegin;
  PetscCall(MdlRaise((PetscObject)eps, mdl_mlms_describe(self->settings)));
  PetscCall(MdlViewText(viewer, modalith_message()));
  if (self->recovery_rows) PetscCall(MdlViewText(viewer, "vectors are recovered at chosen rows only\n"));
  if (self->report) PetscCall(MdlViewText(viewer, self->report));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalithEPSGetFailure(EPS eps, const char **message)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscCall(MdlGetFailure((PetscObject)eps, message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Release(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(MdlMLMSRestore(eps));
  PetscCall(PetscFree(((EPS_MLMS *)eps->data)->report));
  PetscCall(MdlRecord((PetscObject)eps, EPSMLMS, MODALITH_OK));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSReset_MLMS(EPS eps)
{
  PetscFunctionBegin;
  /* EPSReset() lets go of the BV next. It must not be emptied first, as the user may keep it for its vectors. */
  PetscCall(BVDestroy(&eps->V));
  PetscCall(Release(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSDestroy_MLMS(EPS eps)
{
  EPS_MLMS *self = eps->data;

  PetscFunctionBegin;
  PetscCall(Release(eps));
  PetscCall(MdlMLMSForgetDefaults(eps));
  eps->categ = EPS_CATEGORY_KRYLOV;
  PetscCall(ISDestroy(&self->recovery_rows));
  mdl_settings_destroy(self->settings);
  PetscCall(PetscFree(eps->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSCreate_MLMS(EPS eps)
{
  EPS_MLMS *self;

  PetscFunctionBegin;
  PetscCall(PetscNew(&self));
  eps->data                = self;
  eps->useds               = PETSC_FALSE;
  eps->ops->setup          = EPSSetUp_MLMS;
  eps->ops->setupsort      = EPSSetUpSort_MLMS;
  eps->ops->setdefaultst   = MdlMLMSNoteDefaults;
  eps->ops->solve          = EPSSolve_MLMS;
  eps->ops->setfromoptions = EPSSetFromOptions_MLMS;
  eps->ops->view           = EPSView_MLMS;
  eps->ops->reset          = EPSReset_MLMS;
  eps->ops->destroy        = EPSDestroy_MLMS;
  PetscCall(MdlSettingsCreate((PetscObject)eps, EPSMLMS, &self->settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlRegisterEPS(void)
{
  static const char *const phases[] = {"MLMSSymbolic", "MLMSCondense", "MLMSSynthesise", "MLMSRefine", "MLMSSturm"};

  PetscFunctionBegin;
  PetscCall(EPSRegister(EPSMLMS, EPSCreate_MLMS));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(phases); i++) PetscCall(PetscLogEventRegister(phases[i], EPS_CLASSID, &MdlEvents.mlms[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
