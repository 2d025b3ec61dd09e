/* Reads lines "OPTION VALUE" from the standard input. Each is given to a new object of every type that should read it,
   and must not be left unused, as -options_left would report. */
#include <stdio.h>
#include <string.h>

#include <modalith_petsc.h>
#ifdef MODALITH_HAVE_SLEPC
#include <modalith_slepc.h>
#endif

static PetscErrorCode ConfigureKSP(const char *type) {
  KSP ksp;
  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_SELF, &ksp));
  PetscCall(KSPSetType(ksp, type));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(0);
}

static PetscErrorCode ConfigurePC(const char *type) {
  PC pc;
  PetscFunctionBeginUser;
  PetscCall(PCCreate(PETSC_COMM_SELF, &pc));
  PetscCall(PCSetType(pc, type));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(0);
}

static PetscErrorCode ConfigureMat(const char *type) {
  Mat A;
  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_SELF, &A));
  PetscCall(MatSetType(A, type));
  PetscCall(MatSetFromOptions(A));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(0);
}

#ifdef MODALITH_HAVE_SLEPC
static PetscErrorCode ConfigureEPS(const char *type) {
  EPS eps;
  PetscFunctionBeginUser;
  PetscCall(EPSCreate(PETSC_COMM_SELF, &eps));
  PetscCall(EPSSetType(eps, type));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSDestroy(&eps));
  PetscFunctionReturn(0);
}
#define Initialize SlepcInitialize
#define Finalize SlepcFinalize
#else
#define Initialize PetscInitialize
#define Finalize PetscFinalize
#endif

static const struct {
  const char *prefix, *type;
  PetscErrorCode (*configure)(const char *type);
} READERS[] = {
    {"-pc_cgcg_", KSPCGCG, ConfigureKSP},    {"-pc_cgcg_", PCCGCG, ConfigurePC},
    {"-pc_symsor_", PCSYMSOR, ConfigurePC},  {"-mat_pfem_", MATPFEM, ConfigureMat},
#ifdef MODALITH_HAVE_SLEPC
    {"-eps_mlms_", EPSMLMS, ConfigureEPS},
#endif
};

static PetscErrorCode Try(const char *option, const char *value) {
  int readers = 0;
  PetscFunctionBeginUser;
  for (size_t at = 0; at < sizeof READERS / sizeof *READERS; at++) {
    PetscBool used;
    if (strncmp(option, READERS[at].prefix, strlen(READERS[at].prefix)) != 0) continue;
    PetscCall(PetscOptionsSetValue(NULL, option, value));
    PetscCall(READERS[at].configure(READERS[at].type));
    PetscCall(PetscOptionsUsed(NULL, option + 1, &used));
    PetscCheck(used, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "%s %s is left unused", option, value);
    PetscCall(PetscOptionsClearValue(NULL, option));
    readers++;
  }
  PetscCheck(readers > 0, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "No type is known to read %s", option);
  PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
  char option[128], value[128];
  PetscCall(Initialize(&argc, &argv, NULL, NULL));
  PetscCall(ModalithRegisterAll());
  while (scanf("%127s %127s", option, value) == 2) PetscCall(Try(option, value));
  PetscCall(Finalize());
  return 0;
}
