/* The settings of EPSMLMS: as functions, as options, and in the view. */
#include "eps_mlms.h"

/* Declares `self`, or returns if the EPS is of another type. The next solve starts anew. */
#define EDIT(eps) \
  PetscBool ours; \
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1); \
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSMLMS, &ours)); \
  if (!ours) PetscFunctionReturn(PETSC_SUCCESS); \
  EPS_MLMS *self = eps->data; \
  eps->state     = EPS_STATE_INITIAL

static PetscErrorCode SetReal(EPS eps, const char *name, PetscReal value, PetscReal least, PetscReal below, double *field)
{
  PetscFunctionBegin;
  PetscCheck(value == 0 || (value >= least && value < below), PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_OUTOFRANGE, "%s must be at least %g and below %g, not %g", name, (double)least, (double)below, (double)value);
  *field = value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMLMSSetMaxFrequency(EPS eps, PetscReal hertz)
{
  PetscFunctionBegin;
  EDIT(eps);
  PetscCall(SetReal(eps, "The highest frequency", hertz, 0, 1e150, &self->max_frequency));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMLMSSetFrequencyError(EPS eps, PetscReal error)
{
  PetscFunctionBegin;
  EDIT(eps);
  PetscCall(SetReal(eps, "The relative frequency error", error, 0, 1, &self->frequency_error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMLMSSetCutoffRatio(EPS eps, PetscReal ratio)
{
  PetscFunctionBegin;
  EDIT(eps);
  PetscCall(SetReal(eps, "The cut-off ratio", ratio, 1, 1e6, &self->controls.cutoff_ratio));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMLMSSetRefine(EPS eps, PetscBool refine)
{
  PetscFunctionBegin;
  EDIT(eps);
  self->unrefined = (PetscBool)!refine;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMLMSSetSturmCheck(EPS eps, PetscBool check)
{
  PetscFunctionBegin;
  EDIT(eps);
  self->sturm_chosen = PETSC_TRUE;
  self->sturm_check  = check;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMLMSSetDropDecoupled(EPS eps, PetscBool drop)
{
  PetscFunctionBegin;
  EDIT(eps);
  self->controls.drop_decoupled = drop;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMLMSSetLevels(EPS eps, PetscInt levels)
{
  PetscFunctionBegin;
  EDIT(eps);
  PetscCall(MdlSetCount(PetscObjectComm((PetscObject)eps), "The number of levels", levels, &self->controls.levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMLMSSetLeafSize(EPS eps, PetscInt unknowns)
{
  PetscFunctionBegin;
  EDIT(eps);
  PetscCall(MdlSetCount(PetscObjectComm((PetscObject)eps), "The leaf size", unknowns, &self->controls.leaf_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMLMSSetModeLimits(EPS eps, PetscInt min, PetscInt max)
{
  PetscFunctionBegin;
  EDIT(eps);
  PetscCall(MdlSetCount(PetscObjectComm((PetscObject)eps), "The least modes of a substructure", min, &self->controls.min_modes));
  PetscCall(MdlSetCount(PetscObjectComm((PetscObject)eps), "The most modes of a substructure", max, &self->controls.max_modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMLMSSetMemoryLimit(EPS eps, PetscInt megabytes)
{
  PetscFunctionBegin;
  EDIT(eps);
  PetscCall(MdlSetCount(PetscObjectComm((PetscObject)eps), "The memory limit", megabytes, &self->controls.memory_megabytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMLMSSetThreads(EPS eps, PetscInt threads)
{
  PetscFunctionBegin;
  EDIT(eps);
  PetscCall(MdlSetCount(PetscObjectComm((PetscObject)eps), "The number of threads", threads, &self->controls.threads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMLMSSetRecoveryRows(EPS eps, IS rows)
{
  PetscFunctionBegin;
  EDIT(eps);
  PetscCall(PetscObjectReference((PetscObject)rows));
  PetscCall(ISDestroy(&self->recovery_rows));
  self->recovery_rows = rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalithEPSGetFailure(EPS eps, const char **message)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscCall(MdlGetFailure((PetscObject)eps, message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool ChecksCount(const EPS_MLMS *self)
{
  return self->sturm_chosen ? self->sturm_check : (PetscBool)(!self->unrefined && self->frequency_error == 0);
}

static PetscErrorCode RealOption(EPS eps, MdlOptionItems PetscOptionsObject, const char *name, const char *help, const char *function, PetscReal value, PetscErrorCode (*set)(EPS, PetscReal))
{
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsReal(name, help, function, value, &value, &given));
  if (given) PetscCall(set(eps, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BoolOption(EPS eps, MdlOptionItems PetscOptionsObject, const char *name, const char *help, const char *function, PetscBool value, PetscErrorCode (*set)(EPS, PetscBool))
{
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsBool(name, help, function, value, &value, &given));
  if (given) PetscCall(set(eps, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSSetFromOptions_MLMS(EPS eps, MdlOptionItems PetscOptionsObject)
{
  EPS_MLMS         *self     = eps->data;
  mdl_mlms_options *controls = &self->controls;
  MdlOptionItems    items    = PetscOptionsObject;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(items, "EPS MLMS options");
  PetscCall(RealOption(eps, items, "-eps_mlms_max_frequency", "Find all modes up to this frequency, in Hz", "EPSMLMSSetMaxFrequency", self->max_frequency, EPSMLMSSetMaxFrequency));
  PetscCall(RealOption(eps, items, "-eps_mlms_frequency_error", "Stop once every frequency has this relative error", "EPSMLMSSetFrequencyError", self->frequency_error, EPSMLMSSetFrequencyError));
  PetscCall(BoolOption(eps, items, "-eps_mlms_refine", "Refine the synthesis", "EPSMLMSSetRefine", (PetscBool)!self->unrefined, EPSMLMSSetRefine));
  PetscCall(BoolOption(eps, items, "-eps_mlms_sturm_check", "Confirm the modes by a Sturm count", "EPSMLMSSetSturmCheck", ChecksCount(self), EPSMLMSSetSturmCheck));
  PetscCall(BoolOption(eps, items, "-eps_mlms_drop_decoupled", "Leave out the modes of decoupled rows", "EPSMLMSSetDropDecoupled", (PetscBool)controls->drop_decoupled, EPSMLMSSetDropDecoupled));
  PetscCall(RealOption(eps, items, "-eps_mlms_cutoff_ratio", "Substructures keep modes to this multiple of the highest frequency; 0 decides", "EPSMLMSSetCutoffRatio", controls->cutoff_ratio, EPSMLMSSetCutoffRatio));
  PetscCall(MdlOptionsCount(items, "-eps_mlms_levels", "Levels of separators; -1 decides", "EPSMLMSSetLevels", &controls->levels));
  PetscCall(MdlOptionsCount(items, "-eps_mlms_leaf_size", "Most unknowns of a leaf substructure; -1 decides", "EPSMLMSSetLeafSize", &controls->leaf_size));
  PetscCall(MdlOptionsCount(items, "-eps_mlms_min_modes", "Least modes of a substructure; -1 is 10", "EPSMLMSSetModeLimits", &controls->min_modes));
  PetscCall(MdlOptionsCount(items, "-eps_mlms_max_modes", "Most modes of a substructure; -1 decides", "EPSMLMSSetModeLimits", &controls->max_modes));
  PetscCall(MdlOptionsCount(items, "-eps_mlms_memory_limit", "Megabytes for all ranks; -1 is what is free", "EPSMLMSSetMemoryLimit", &controls->memory_megabytes));
  PetscCall(MdlOptionsCount(items, "-eps_mlms_threads", "Threads a rank; -1 takes the rank's share of the cores", "EPSMLMSSetThreads", &controls->threads));
  eps->state = EPS_STATE_INITIAL;
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlMLMSGetRequest(EPS eps, mdl_mlms_options *request)
{
  EPS_MLMS *self = eps->data;

  PetscFunctionBegin;
  *request       = self->controls;
  request->count = (size_t)eps->nev;
  if (self->max_frequency > 0) {
    request->wanted    = MDL_UP_TO_FREQUENCY;
    request->bounds[0] = self->max_frequency;
  } else if (eps->which == EPS_ALL) {
    PetscCheck(eps->inta != 0 || eps->intb != 0, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_WRONGSTATE, "mlms needs an interval with -eps_all: give -eps_interval a,b");
    request->wanted    = MDL_BETWEEN;
    request->bounds[0] = eps->inta;
    request->bounds[1] = eps->intb;
  } else if (eps->which == EPS_TARGET_MAGNITUDE || eps->which == EPS_TARGET_REAL || eps->which == EPS_SMALLEST_MAGNITUDE) {
    request->wanted    = MDL_NEAREST;
    request->bounds[0] = eps->which == EPS_SMALLEST_MAGNITUDE ? 0 : eps->target;
  } else {
    PetscCheck(eps->which == EPS_SMALLEST_REAL, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP, "mlms finds the low end of the spectrum. Use -eps_smallest_real, -eps_target, -eps_interval a,b or -eps_mlms_max_frequency; for the largest eigenvalues use -eps_type krylovschur");
    request->wanted = MDL_LOWEST;
  }
  request->accuracy       = self->unrefined ? MDL_UNREFINED : self->frequency_error > 0 ? MDL_FREQUENCY : MDL_RESIDUAL;
  request->tolerance      = request->accuracy == MDL_FREQUENCY ? self->frequency_error : eps->tol;
  request->sturm_check    = ChecksCount(self);
  request->max_iterations = (size_t)eps->max_it;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSView_MLMS(EPS eps, PetscViewer viewer)
{
  EPS_MLMS               *self     = eps->data;
  const mdl_mlms_options *controls = &self->controls;
  PetscBool               ascii;
  const struct {
    const char *name;
    double      value;
  } chosen[] = {
    {"highest frequency",                self->max_frequency               },
    {"levels of separators",             (double)controls->levels          },
    {"leaf size",                        (double)controls->leaf_size       },
    {"least modes a substructure",       (double)controls->min_modes       },
    {"most modes a substructure",        (double)controls->max_modes       },
    {"memory limit in MB",               (double)controls->memory_megabytes},
    {"threads a rank",                   (double)controls->threads         },
  };

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  if (self->unrefined) PetscCall(PetscViewerASCIIPrintf(viewer, "  accuracy: the synthesis alone; error estimates are those of the frequencies\n"));
  else if (self->frequency_error > 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  accuracy: frequencies within %g; error estimates are those of the frequencies\n", (double)self->frequency_error));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  accuracy: the convergence test\n"));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(chosen); i++)
    if (chosen[i].value > 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s: %g\n", chosen[i].name, chosen[i].value));
  if (self->recovery_rows) PetscCall(PetscViewerASCIIPrintf(viewer, "  vectors are recovered at chosen rows only\n"));
  if (self->report) PetscCall(MdlViewText(viewer, self->report));
  PetscFunctionReturn(PETSC_SUCCESS);
}
