// The model that both programs solve: a steel bar along x, clamped at x = 0, under its own weight along -z.
#ifndef CANTILEVER_H
#define CANTILEVER_H

#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/lac/petsc_sparse_matrix.h>
#include <deal.II/lac/petsc_vector.h>

using Matrix = dealii::PETScWrappers::MPI::SparseMatrix;
using Field  = dealii::PETScWrappers::MPI::Vector;

struct Cantilever {
  // In metres, kilograms and seconds.
  static constexpr double length = 1, width = 0.2, height = 0.1;
  static constexpr double young = 210e9, poisson = 0.3, density = 7850, gravity = 9.81;

  // How far beam theory may be from the solid, on the coarsest mesh that is allowed.
  static constexpr double beam_theory_error = 0.05;

  // Reads -cells (through the height) and -degree, and assembles.
  explicit Cantilever(bool with_mass);

  dealii::parallel::distributed::Triangulation<3> mesh;
  const dealii::FESystem<3>                       element;
  const dealii::MappingQ<3>                       mapping;
  dealii::DoFHandler<3>                           dofs;
  Matrix                                          stiffness, mass;
  Field                                           weight;
};

// The value of an option that must be positive.
unsigned count_option(const char *name, unsigned fallback);

// The wall clock, once every rank has come here.
double seconds();

// Runs `program` between the start and the end of MPI, PETSc and SLEPc. An exception gives a message and status 1.
int run(int argc, char **argv, void (*program)());

// Throws `complaint` unless `holds`.
void require(bool holds, const std::string &complaint);

#endif
