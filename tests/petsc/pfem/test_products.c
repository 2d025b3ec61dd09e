/* The Mat interface, against PETSc's operations on the converted matrix and against closed forms. */
#include "problems.h"

/* Overwrites `got`. */
static PetscErrorCode CheckSame(const char *what, Vec got, Vec expected)
{
  PetscReal error, size;

  PetscFunctionBeginUser;
  PetscCall(VecAXPY(got, -1, expected));
  PetscCall(VecNorm(got, NORM_2, &error));
  PetscCall(VecNorm(expected, NORM_2, &size));
  CHECK(error <= 1e-12 * size, "%s is off by %g of %g", what, error, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOperations(Mat A, Mat truth)
{
  Vec       x, y, got, expected;
  Mat       X, products[2], converted;
  PetscInt  rows;
  PetscReal error, size;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(MatCreateVecs(A, &got, &expected));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(truth, x, y));
  PetscCall(MatMult(A, x, got));
  PetscCall(CheckSame("MatMult", got, y));
  PetscCall(MatMultTranspose(truth, x, expected));
  PetscCall(MatMultTranspose(A, x, got));
  PetscCall(CheckSame("MatMultTranspose", got, expected));
  PetscCall(MatMultAdd(truth, y, x, expected));
  PetscCall(MatMultAdd(A, y, x, got));
  PetscCall(CheckSame("MatMultAdd", got, expected));
  PetscCall(MatMultAdd(A, y, x, x));
  PetscCall(CheckSame("MatMultAdd in place", x, expected));
  PetscCall(MatGetDiagonal(truth, expected));
  PetscCall(MatGetDiagonal(A, got));
  PetscCall(CheckSame("MatGetDiagonal", got, expected));

  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &converted));
  PetscCall(MatConvert(A, MATAIJ, MAT_REUSE_MATRIX, &converted));
  PetscCall(MatMult(truth, y, expected));
  PetscCall(MatMult(converted, y, got));
  PetscCall(CheckSame("MatConvert", got, expected));

  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DECIDE, 3, NULL, &X));
  PetscCall(MatSetRandom(X, NULL));
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &products[0]));
  PetscCall(MatScale(X, 2));
  PetscCall(MatMatMult(A, X, MAT_REUSE_MATRIX, PETSC_DEFAULT, &products[0]));
  PetscCall(MatMatMult(truth, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &products[1]));
  PetscCall(MatAXPY(products[0], -1, products[1], SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(products[0], NORM_FROBENIUS, &error));
  PetscCall(MatNorm(products[1], NORM_FROBENIUS, &size));
  CHECK(error <= 1e-12 * size, "MatMatMult is off by %g of %g", error, size);

  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&products[k]));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&converted));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&got));
  PetscCall(VecDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Operations(void)
{
  Problem problem;
  Mat     truth;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&problem));
  PetscCall(MatConvert(problem.A, MATAIJ, MAT_INITIAL_MATRIX, &truth));
  PetscCall(CheckOperations(problem.A, truth));
  for (int k = 0; k < 2; k++) {
    PetscCall(MatShift(k ? truth : problem.A, 0.7));
    PetscCall(MatScale(k ? truth : problem.A, -3));
  }
  PetscCall(CheckOperations(problem.A, truth));
  PetscCall(MatConvert(problem.A, MATAIJ, MAT_INPLACE_MATRIX, &problem.A));
  PetscCall(CheckOperations(problem.A, truth));
  PetscCall(MatDestroy(&truth));
  PetscCall(MatDestroy(&problem.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The order is -order, and every entry of the diagonal is -diagonal. */
static PetscErrorCode Definition(void)
{
  Mat       A;
  Vec       got, expected;
  PetscInt  order, wanted = 0;
  PetscReal diagonal = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-order", &wanted, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-diagonal", &diagonal, NULL));
  PetscCall(MatrixDefine(NULL, &A));
  PetscCall(MatSetUp(A));
  PetscCall(MatGetSize(A, &order, NULL));
  CHECK(order == wanted, "the order is %" PetscInt_FMT, order);
  PetscCall(MatCreateVecs(A, &got, &expected));
  PetscCall(MatGetDiagonal(A, got));
  PetscCall(VecSet(expected, diagonal));
  if (diagonal != 0) PetscCall(CheckSame("the diagonal", got, expected));
  PetscCall(VecDestroy(&got));
  PetscCall(VecDestroy(&expected));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TestVariant DEFINITIONS[] = {
    {"cube", "-mat_pfem_cells 2,3,4 -mat_pfem_degree 3 -order 440"},
    {"natural", "-mat_pfem_cells 2,3 -mat_pfem_degree 3 -mat_pfem_natural xmin,ymin,ymax -order 60"},
    {"elasticity", "-mat_pfem_cells 2,2,2 -mat_pfem_degree 2 -mat_pfem_operator elasticity -order 81"},
    {"trilinear", "-mat_pfem_cells 4,4,4 -mat_pfem_degree 1 -mat_pfem_diffusion 3 -order 27 -diagonal 2"},
    {"mass", "-mat_pfem_cells 3 -mat_pfem_x 0,3,6,9 -mat_pfem_degree 1 -mat_pfem_operator mass -order 2 -diagonal 2"},
    {NULL, NULL}};

static const TestVariant OPERATORS[] = {
    {"legendre", "-mat_pfem_cells 2,3,2 -mat_pfem_degree 3"},
    {"lobatto", "-mat_pfem_cells 2,3,2 -mat_pfem_degree 3 -mat_pfem_basis lobatto"},
    {"identity", "-mat_pfem_cells 3,2 -mat_pfem_basis lobatto -mat_pfem_mass_form identity"},
    {"varying", "-mat_pfem_cells 3,3,3 -notched -slope 2 -mat_pfem_operator laplace,mass -mat_pfem_threads 2"},
    {"mixed_lobatto", "-mat_pfem_cells 3,3,3 -notched -mat_pfem_basis lobatto"},
    {"elasticity", "-mat_pfem_cells 3,3 -notched -slope 2 -mat_pfem_operator elasticity"},
    {"one_cell", "-mat_pfem_cells 1,1 -mat_pfem_degree 20"},
    {"no_unknowns", "-mat_pfem_cells 1,1,1 -mat_pfem_degree 1"},
    {NULL, NULL}};

int main(int argc, char **argv)
{
  const TestCase cases[] = {{"definition", Definition, DEFINITIONS}, {"operations", Operations, OPERATORS}};

  return TestMain(argc, argv, cases, LENGTH(cases));
}
