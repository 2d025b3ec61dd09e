/* Bad definitions and arguments raise an error on every rank. */
#include "problems.h"

static PetscErrorCode Create(Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatrixDefine(NULL, A));
  PetscCall(MatSetUp(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Options(void)
{
  Mat  A = NULL;
  char part[64];

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-says", part, sizeof part, NULL));
  CHECK_RAISES(Create(&A), part);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Arguments(void)
{
  const PetscInt  degrees[] = {2, 2, 2};
  const PetscReal outside[] = {0.5, 1.5, 0.5};
  Mat             A;
  Vec             u, other;
  PetscScalar     value;

  PetscFunctionBeginUser;
  PetscCall(MatrixDefine(NULL, &A));
  PetscCall(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, 7, 7));
  CHECK_RAISES(MatSetUp(A), "MatSetSizes");
  PetscCall(MatDestroy(&A));

  PetscCall(MatrixDefine(NULL, &A));
  PetscCall(MatPFEMSetCells(A, 2, (const PetscInt[]){2, 1}));
  PetscCall(MatPFEMSetCellDegrees(A, 4, (const PetscInt[]){2, 2, 2, 3}));
  PetscCall(MatPFEMSetBasis(A, MAT_PFEM_LOBATTO, MAT_PFEM_MASS_CONSISTENT));
  CHECK_RAISES(MatSetUp(A), "Legendre");
  PetscCall(MatDestroy(&A));

  PetscCall(MatrixDefine(NULL, &A));
  PetscCall(MatPFEMSetCellDegrees(A, LENGTH(degrees), degrees));
  CHECK_RAISES(MatSetUp(A), "degree");
  PetscCall(MatPFEMSetDegree(A, 2));
  PetscCall(MatSetUp(A));
  CHECK_RAISES(MatPFEMSetDegree(A, 3), "MatSetUp");
  CHECK_RAISES(MatPFEMSetComponents(A, 2), "MatSetUp");
  CHECK_RAISES(MatPFEMSetDirichlet(A, MAT_PFEM_XMIN, PETSC_FALSE), "MatSetUp");

  PetscCall(MatCreateVecs(A, &u, NULL));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 7, &other));
  CHECK_RAISES(MatPFEMComputeLoad(A, NULL, NULL, NULL, NULL, other), "rows");
  CHECK_RAISES(MatPFEMEvaluate(A, u, NULL, NULL, 1, outside, &value), "outside");
  CHECK_RAISES(MatPFEMWriteVTU(A, u, NULL, NULL, "no_such_directory/u.vtu"), "cannot write");
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&other));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TestVariant BAD[] = {
    {"degree_zero", "-mat_pfem_degree 0 -says degree"},
    {"degree_negative", "-mat_pfem_degree -2 -says degree"},
    {"degree_high", "-mat_pfem_degree 257 -says degree"},
    {"no_cells", "-mat_pfem_cells 2,0 -says cell"},
    {"four_directions", "-mat_pfem_cells 2,2,2,2 -says direction"},
    {"too_many_cells", "-mat_pfem_cells 100000,100000,100000 -says memory"},
    {"descending", "-mat_pfem_cells 2 -mat_pfem_x 0,2,1 -says ascend"},
    {"one_break", "-mat_pfem_x 1 -says boundaries"},
    {"basis", "-mat_pfem_basis fourier -says fourier"},
    {"operator", "-mat_pfem_operator curl -says laplace"},
    {"face", "-mat_pfem_natural top -says xmin"},
    {"mass_form", "-mat_pfem_mass_form diagonal -says lobatto"},
    {"incompressible", "-mat_pfem_operator elasticity -mat_pfem_poisson 0.5 -says Poisson"},
    {"components", "-mat_pfem_operator elasticity -mat_pfem_components 2 -says component"},
    {NULL, NULL}};

int main(int argc, char **argv)
{
  const TestCase cases[] = {{"options", Options, BAD}, {"arguments", Arguments, NULL}};

  return TestMain(argc, argv, cases, LENGTH(cases));
}
