/* Loads, solvers and fields, against a polynomial solution that the space holds. */
#include "problems.h"

#include <stdlib.h>
#include <unistd.h>

#define NATURAL " -mat_pfem_natural xmin,xmax,ymin,ymax,zmin,zmax,holes"

static PetscErrorCode Solve(Problem *problem, Vec *u)
{
  KSP                ksp;
  Vec                load;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(problem));
  PetscCall(MatCreateVecs(problem->A, u, &load));
  PetscCall(MatPFEMComputeLoad(problem->A, Source, Exact, Flux, problem, load));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, problem->A, problem->A));
  PetscCall(KSPSetTolerances(ksp, 1e-11, PETSC_DEFAULT, PETSC_DEFAULT, 150));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, load, *u));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  CHECK(reason > 0, "the solve ended with %s", KSPConvergedReasons[reason]);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rank 1 asks for no points. With -floating, the solution is known up to a constant. */
static PetscErrorCode Polynomial(void)
{
  Problem     problem;
  Vec         u;
  PetscReal   value, gradient, points[4][3] = {{0}};
  PetscScalar values[12];
  PetscBool   floating;
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-floating", &floating));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(Solve(&problem, &u));
  PetscCall(MatPFEMComputeErrors(problem.A, u, Exact, Exact, Gradient, &problem, &value, &gradient));
  CHECK((floating || value < 1e-7) && gradient < 1e-6, "the errors are %g and %g", value, gradient);

  const int n = rank == 1 ? 0 : 4;
  for (int k = 1; k < n; k++)
    for (int d = 0; d < problem.dimension; d++) points[k][d] = 0.7 * k / 3 / (1 + d * rank);
  PetscCall(MatPFEMEvaluate(problem.A, u, Exact, &problem, n, (PetscReal *)points, values));
  for (int at = 0; at < n * problem.components; at++) {
    const PetscReal exact = Exact(points[at / problem.components], (int)(at % problem.components), NULL);
    const PetscReal error = values[at] - exact - (floating ? values[0] - 1 : 0);

    CHECK(PetscAbsReal(error) < 1e-6, "value %d is off by %g", at, error);
  }
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&problem.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u = 1 + 0.3 x + 0.5 x^2 on [0, 1]. */
static PetscErrorCode Norms(void)
{
  Problem   problem;
  Vec       u;
  PetscReal value, gradient;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-mat_pfem_cells 4 -ksp_type cgcg"));
  PetscCall(Solve(&problem, &u));
  PetscCall(MatPFEMComputeErrors(problem.A, u, Exact, NULL, NULL, &problem, &value, &gradient));
  CHECK(PetscAbsReal(value * value - (1.425 + 1.09 / 3)) < 1e-9, "the norm is %g", value);
  CHECK(PetscAbsReal(gradient * gradient - (0.39 + 1.0 / 3)) < 1e-9, "the gradient's norm is %g", gradient);
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&problem.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next number of an ASCII data array. */
static PetscReal Next(char **cursor)
{
  return strtod(*cursor, cursor);
}

static PetscErrorCode Output(void)
{
  static Text text;
  Problem     problem;
  Vec         u;
  PetscMPIInt rank;
  char        path[64];

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-mat_pfem_cells 3,2 -mat_pfem_degree 3 -ksp_type cgcg"));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(PetscSNPrintf(path, sizeof path, "pfem_%d.vtu", (int)getpid()));
  PetscCallMPI(MPI_Bcast(path, sizeof path, MPI_CHAR, 0, PETSC_COMM_WORLD));
  PetscCall(Solve(&problem, &u));
  PetscCall(MatPFEMWriteVTU(problem.A, u, Exact, &problem, path));
  if (rank == 0) {
    FILE *file = fopen(path, "r");

    PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "%s was not written", path);
    text.chars[fread(text.chars, 1, sizeof text.chars - 1, file)] = 0;
    fclose(file);
    remove(path);
    PetscCheck(strstr(text.chars, "NumberOfPoints=\"96\" NumberOfCells=\"54\""), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "Wrong counts");

    char     *places  = strchr(strstr(text.chars, "<DataArray"), '>') + 1;
    char     *corners = strchr(strstr(text.chars, "\"connectivity\""), '>') + 1;
    char     *values  = strchr(strstr(text.chars, "Name=\"u\""), '>') + 1;
    PetscReal points[96][3], area = 0;

    for (int k = 0; k < 96; k++) {
      for (int d = 0; d < 3; d++) points[k][d] = Next(&places);
      CHECK(PetscAbsReal(Next(&values) - Exact(points[k], 0, NULL)) < 1e-7, "point %d has the wrong value", k);
    }
    for (int cell = 0; cell < 54; cell++) {
      const PetscReal *at[4];

      for (int k = 0; k < 4; k++) at[k] = points[(int)Next(&corners) % 96];
      for (int k = 0; k < 4; k++) area += (at[k][0] * at[(k + 1) % 4][1] - at[k][1] * at[(k + 1) % 4][0]) / 2;
    }
    CHECK(PetscAbsReal(area - 1) < 1e-12, "the cells cover an area of %g", area);
  }
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&problem.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TestVariant SOLVERS[] = {
    {"ksp", "-ksp_type cgcg"},
    {"lobatto", "-ksp_type cgcg -mat_pfem_basis lobatto"},
    {"pc", "-ksp_type cg -pc_type cgcg"},
    {"jacobi", "-ksp_type cgcg -pc_type jacobi -ksp_max_it 3000"},
    {NULL, NULL}};

#define CASE(name, options)                                                                        \
  static PetscErrorCode name(void)                                                                 \
  {                                                                                                \
    PetscCall(TestSetOptions(options));                                                            \
    return Polynomial();                                                                           \
  }

CASE(Line, "-mat_pfem_cells 5 -mat_pfem_natural xmax")
CASE(Cube, "-mat_pfem_cells 3,2,2 -mat_pfem_degree 3")
CASE(Notched, "-mat_pfem_cells 3,3,3 -notched -mat_pfem_natural xmin,zmax")
CASE(Varying, "-mat_pfem_cells 3,3 -notched -slope 3 -mat_pfem_operator laplace,mass -mat_pfem_natural ymin,holes")
CASE(Elastic, "-mat_pfem_cells 2,2,2 -mat_pfem_degree 3 -mat_pfem_operator elasticity -mat_pfem_natural xmax,ymin")
CASE(PlaneStrain, "-mat_pfem_cells 3,3 -notched -slope 3 -mat_pfem_operator elasticity -mat_pfem_natural xmax,holes")
CASE(Neumann, "-mat_pfem_cells 3,2,2 -mat_pfem_degree 3 -floating" NATURAL)
CASE(OneCell, "-mat_pfem_cells 1,1,1")
CASE(HighDegree, "-mat_pfem_cells 2,2 -mat_pfem_degree 20")

/* The field is the interpolant of the boundary values. */
static PetscErrorCode NoUnknowns(void)
{
  const PetscReal middle[3] = {0.5};
  Problem         problem;
  Vec             u;
  PetscScalar     value;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-mat_pfem_cells 1 -mat_pfem_degree 1"));
  PetscCall(Solve(&problem, &u));
  PetscCall(MatPFEMEvaluate(problem.A, u, Exact, &problem, 1, middle, &value));
  CHECK(PetscAbsReal(value - 1.4) < 1e-14, "the value is %g", value);
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&problem.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"line", Line, SOLVERS},
      {"cube", Cube, SOLVERS},
      {"notched", Notched, SOLVERS},
      {"varying", Varying, SOLVERS},
      {"elastic", Elastic, SOLVERS},
      {"plane_strain", PlaneStrain, SOLVERS},
      {"neumann", Neumann, SOLVERS},
      {"one_cell", OneCell, SOLVERS},
      {"high_degree", HighDegree, SOLVERS},
      {"norms", Norms, NULL},
      {"output", Output, NULL},
      {"no_unknowns", NoUnknowns, SOLVERS},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
