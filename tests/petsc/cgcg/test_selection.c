/* How the types are chosen and configured. */
#include "solving.h"

static PetscErrorCode CheckTypes(KSP ksp, PCType expected)
{
  KSPType ksp_type;
  PCType  pc_type;
  PC      pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetType(ksp, &ksp_type));
  PetscCall(PCGetType(pc, &pc_type));
  CHECK(!strcmp(ksp_type, KSPCGCG) && !strcmp(pc_type, expected),
        "the types are %s and %s, not cgcg and %s", ksp_type, pc_type, expected);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives a configured KSP the model's coordinates, solves, and checks the PC's type. */
static PetscErrorCode CheckUsesCoordinates(KSP ksp, const Model *model, PCType expected)
{
  PC   pc;
  Text view;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPSetOperators(ksp, model->K, model->K));
  PetscCall(KSPSetTolerances(ksp, RTOL, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(ModelSetCoordinates(model, pc));
  PetscCall(CheckSolves(ksp, model));
  PetscCall(CheckTypes(ksp, expected));
  PetscCall(CaptureView((PetscObject)ksp, &view));
  CheckCoarseSource(&view, "coordinates");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SelectsItsPc(void)
{
  enum { IN_CODE, IN_CODE_THEN_OPTIONS, BY_OPTION, BY_OPTION_AFTER_OPERATORS, WAYS };
  Model model;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  for (int way = IN_CODE; way < WAYS; way++) {
    KSP ksp;

    PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
    if (way < BY_OPTION) PetscCall(KSPSetType(ksp, KSPCGCG));
    else PetscCall(TestSetOptions(AS_KSP));
    if (way == BY_OPTION_AFTER_OPERATORS) PetscCall(KSPSetOperators(ksp, model.K, model.K));
    if (way != IN_CODE) PetscCall(KSPSetFromOptions(ksp));
    PetscCall(CheckUsesCoordinates(ksp, &model, PCCGCG));
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Block Jacobi is also PETSc's default in parallel, and must be kept all the same. */
static const PCType user_types[] = {PCJACOBI, PCSOR, PCBJACOBI};

static PetscErrorCode KeepsPcFromOptions(void)
{
  Model model;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, Beam(SOLID_3D), &model));
  PetscCall(TestSetOptions("-pc_cgcg_subdomain_size 16"));
  for (PetscInt k = 0; k < LENGTH(user_types); k++) {
    KSP      ksp;
    PetscInt with_coarse_space, without;

    PetscCall(PetscOptionsSetValue(NULL, "-pc_type", user_types[k]));
    PetscCall(TestSetOptions("-ksp_type cg -ksp_norm_type unpreconditioned"));
    PetscCall(SolveOnce(&model, &without, NULL));

    PetscCall(TestSetOptions(AS_KSP));
    PetscCall(SolverCreate(model.K, &ksp));
    PetscCall(CheckUsesCoordinates(ksp, &model, user_types[k]));
    PetscCall(KSPGetIterationNumber(ksp, &with_coarse_space));
    CHECK(with_coarse_space < without, "%s takes %d iterations, and %d under plain CG",
          user_types[k], (int)with_coarse_space, (int)without);
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsPcFromCode(void)
{
  enum { PC_FIRST, KSP_FIRST, KSP_BY_OPTION, WAYS };
  Model model;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(TestSetOptions(AS_KSP));
  for (PetscInt k = 0; k < LENGTH(user_types); k++) {
    for (int way = PC_FIRST; way < WAYS; way++) {
      KSP ksp;
      PC  pc;

      /* KSPSetFromOptions() leaves no sign of whether PETSc's default type was also the program's choice. */
      if (way == KSP_BY_OPTION && !strcmp(user_types[k], PCBJACOBI)) continue;
      PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
      PetscCall(KSPGetPC(ksp, &pc));
      if (way == KSP_FIRST) PetscCall(KSPSetType(ksp, KSPCGCG));
      PetscCall(PCSetType(pc, user_types[k]));
      if (way == PC_FIRST) PetscCall(KSPSetType(ksp, KSPCGCG));
      if (way != PC_FIRST) PetscCall(KSPSetFromOptions(ksp));
      PetscCall(CheckUsesCoordinates(ksp, &model, user_types[k]));
      PetscCall(KSPDestroy(&ksp));
    }
  }
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With an exact factor in place of the diagonal scaling, hardly an iteration is left to do. */
static PetscErrorCode AppliesTheUsersPc(void)
{
  Model    model;
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions(AS_KSP " -pc_type redundant -pc_cgcg_subdomain_size 16"));
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(SolveOnce(&model, &iterations, NULL));
  CHECK(iterations <= 3, "%d iterations with an exact factor", (int)iterations);
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountSubdomains(const Model *model, const char *prefix, double *count)
{
  KSP  ksp;
  Text view;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, prefix));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSetOperators(ksp, model->K, model->K));
  PetscCall(CheckConverges(ksp, model->f, model->u));
  PetscCall(CaptureView((PetscObject)ksp, &view));
  *count = NumberAfter(&view, "subdomains:");
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prefixes(void)
{
  Model  model;
  double fused, plain, with_jacobi, coarse;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-pc_type none -pc_cgcg_form not_to_be_read"));
  PetscCall(TestSetOptions("-a_ksp_type cgcg -a_pc_cgcg_subdomain_size 4"));
  PetscCall(TestSetOptions("-b_ksp_type cg -b_pc_type cgcg -b_pc_cgcg_subdomain_size 4"));
  PetscCall(TestSetOptions("-c_ksp_type cgcg -c_pc_type jacobi -c_pc_cgcg_subdomain_size 4"));
  PetscCall(TestSetOptions("-d_ksp_type cgcg -d_pc_cgcg_subdomain_size 48"));
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(CountSubdomains(&model, "a_", &fused));
  PetscCall(CountSubdomains(&model, "b_", &plain));
  PetscCall(CountSubdomains(&model, "c_", &with_jacobi));
  PetscCall(CountSubdomains(&model, "d_", &coarse));
  CHECK(plain == fused && with_jacobi == fused && fused > 3 * coarse,
        "%g, %g and %g subdomains of 4 nodes, and %g of 48", fused, plain, with_jacobi, coarse);
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc prints the help of each prefix only once in a program. */
static PetscErrorCode CheckHelp(const char *prefix)
{
  const char *names[] = {"subdomain_size", "coarse_space", "form", "threads"};
  KSP         ksp;
  Capture     capture;
  Text        help;
  char        option[64];

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_SELF, &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, prefix));
  PetscCall(PetscOptionsSetValue(NULL, "-help", NULL));
  PetscCall(CaptureBegin(stdout, &capture));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(CaptureEnd(&capture, &help));
  PetscCall(PetscOptionsClearValue(NULL, "-help"));
  for (PetscInt k = 0; k < LENGTH(names); k++) {
    snprintf(option, sizeof option, "-%spc_cgcg_%s", prefix, names[k]);
    CHECK(strstr(help.chars, option), "-help does not list %s", option);
  }
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Help(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-fused_ksp_type cgcg -plain_ksp_type cg -plain_pc_type cgcg"));
  PetscCall(CheckHelp("fused_"));
  PetscCall(CheckHelp("plain_"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(void)
{
  Model model;
  KSP   ksp;
  Text  view;
  char  memory[256];

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, Beam(SOLID_3D), &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(CaptureView((PetscObject)ksp, &view));
  CHECK(strstr(view.chars, "type: cgcg"), "before set-up the view is:\n%s", view.chars);

  PetscCall(CheckSolves(ksp, &model));
  PetscCall(CaptureView((PetscObject)ksp, &view));
  TextAfter(&view, "memory:", memory, sizeof memory);
  /* One triangle of this matrix takes a quarter of a megabyte. */
  CHECK(strstr(memory, " MB") && NumberAfter(&view, "memory:") > 0 &&
            NumberAfter(&view, "memory:") < 20,
        "the memory is given as \"%s\"", memory);
  CHECK(CountOccurrences(view.chars, "coarse space:") == 1, "the view is:\n%s", view.chars);
  CHECK(!strstr(view.chars, "advice:"), "advice, though coordinates were given:\n%s", view.chars);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeOfType(void)
{
  const KSPType types[] = {KSPCGCG, KSPCG, KSPCGCG};
  Model         model;
  KSP           ksp;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  for (PetscInt k = 0; k < LENGTH(types); k++) {
    PetscCall(KSPSetType(ksp, types[k]));
    PetscCall(CheckSolves(ksp, &model));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"selects_its_pc", SelectsItsPc, NULL},
      {"keeps_pc_from_options", KeepsPcFromOptions, NULL},
      {"keeps_pc_from_code", KeepsPcFromCode, NULL},
      {"applies_the_users_pc", AppliesTheUsersPc, NULL},
      {"prefixes", Prefixes, NULL},
      {"help", Help, NULL},
      {"view", View, BOTH_TYPES},
      {"change_of_type", ChangeOfType, BOTH_TYPES},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
