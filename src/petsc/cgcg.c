/* The options, set-up and view that KSPCGCG and PCCGCG share. */
#include "shim.h"

static const char *const FORMS[]         = {"cycle", "projection", "paper", NULL};
static const char *const COARSE_SPACES[] = {"rigid", "affine", NULL};

PetscErrorCode MdlCGCGSetFromOptions(MdlCGCG *cgcg, PC pc, MdlOptionItems PetscOptionsObject)
{
  mdl_cgcg_options *options = &cgcg->options, before = *options;
  PetscBool         same;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "CGCG options");
  PetscCall(MdlOptionsChoice(PetscOptionsObject, "-pc_cgcg_form", "How the smoother and the coarse problem are combined", "PCCGCGSetForm", FORMS, &options->form));
  PetscCall(MdlOptionsChoice(PetscOptionsObject, "-pc_cgcg_coarse_space", "The motions of a subdomain", "PCCGCGSetCoarseSpace", COARSE_SPACES, &options->coarse_space));
  PetscCall(MdlOptionsCount(PetscOptionsObject, "-pc_cgcg_subdomain_size", "Nodes a subdomain; -1 decides", "PCCGCGSetSubdomainSize", &options->subdomain_size));
  PetscCall(MdlOptionsCount(PetscOptionsObject, "-pc_cgcg_threads", "Threads a rank; -1 takes the rank's share of the cores", "PCCGCGSetThreads", &options->threads));
  PetscCall(PetscMemcmp(options, &before, sizeof before, &same));
  if (!same) PetscCall(MdlInvalidate(pc));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Announce(void *running, mdl_phase phase)
{
  PetscCallVoid(MdlEventSwitch(running, phase == MDL_SYMBOLIC ? MdlEvents.cgcg_symbolic : MdlEvents.cgcg_numeric));
}

/* Leaves its outcome in cgcg->status, for the caller to report. */
PetscErrorCode MdlCGCGSetUp(MdlCGCG *cgcg, PC pc)
{
  MPI_Comm      comm    = PetscObjectComm((PetscObject)pc);
  PetscLogEvent running = MDL_NO_EVENT;
  MdlRows       matrix;
  MdlHints      hints;

  PetscFunctionBegin;
  cgcg->status = MDL_USAGE;
  PetscCall(MdlRowsGet(pc->pmat, "cgcg", &matrix));
  PetscCall(MdlHintsGet(pc, &hints));
  if (!cgcg->solver) PetscCall(MdlRaise((PetscObject)pc, mdl_cgcg_create(&comm, &cgcg->solver)));
  cgcg->status = mdl_cgcg_set_up(cgcg->solver, &cgcg->options, &matrix.rows, &hints.hints, Announce, &running);
  PetscCall(MdlEventSwitch(&running, MDL_NO_EVENT));
  PetscCall(MdlHintsRestore(&hints));
  PetscCall(MdlRowsRestore(&matrix));
  PetscCall(MdlStampGet(pc->pmat, &cgcg->matrix));
  cgcg->followed = cgcg->matrix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A preconditioner may be reused, or made from another matrix, but penalties and constraints are the operator's. */
PetscErrorCode MdlCGCGFollowOperator(MdlCGCG *cgcg, PC pc, mdl_status *status)
{
  PetscBool differs, has_rows;
  MdlRows   matrix;

  PetscFunctionBegin;
  *status = MDL_OK;
  PetscCall(MatHasOperation(pc->mat, MATOP_GET_ROW, &has_rows));
  Mat A = has_rows ? pc->mat : pc->pmat; /* the best that is known of a matrix-free operator */
  PetscCall(MdlStampDiffers(A, cgcg->followed, &differs));
  if (!differs) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MdlRowsGet(A, "cgcg", &matrix));
  *status = mdl_cgcg_follow_operator(cgcg->solver, &matrix.rows);
  PetscCall(MdlRowsRestore(&matrix));
  if (*status == MDL_OK) PetscCall(MdlStampGet(A, &cgcg->followed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlCGCGView(MdlCGCG *cgcg, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(MdlRaise((PetscObject)viewer, mdl_cgcg_describe(cgcg->solver, &cgcg->options)));
  PetscCall(MdlViewText(viewer, mdl_text()));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlCGCGReset(MdlCGCG *cgcg)
{
  PetscFunctionBegin;
  mdl_cgcg_destroy(cgcg->solver);
  *cgcg = (MdlCGCG){.options = cgcg->options};
  PetscFunctionReturn(PETSC_SUCCESS);
}
