#include "cantilever.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>

#include <iostream>

using namespace dealii;

namespace {

struct CellTerms {
  FullMatrix<double> stiffness, mass;
  Vector<double>     weight;
};

// For shape functions u along axis a and v along axis b, the stiffness is λ ∂ₐu ∂ᵦv + μ ∂ᵦu ∂ₐv + μ δₐᵦ ∇u·∇v.
CellTerms integrate(const Cantilever &bar)
{
  const double mu = bar.young / (2 * (1 + bar.poisson)), lambda = 2 * mu * bar.poisson / (1 - 2 * bar.poisson);
  const auto   n = bar.element.n_dofs_per_cell();
  CellTerms    terms{FullMatrix<double>(n, n), FullMatrix<double>(n, n), Vector<double>(n)};

  FEValues<3> shapes(bar.mapping, bar.element, QGauss<3>(bar.element.degree + 1),
                     update_values | update_gradients | update_JxW_values);
  shapes.reinit(bar.mesh.begin_active());
  for (const unsigned q : shapes.quadrature_point_indices())
    for (unsigned i = 0; i < n; i++) {
      const unsigned a = bar.element.system_to_component_index(i).first;
      const double   u = shapes.shape_value(i, q) * shapes.JxW(q);
      const auto     du = shapes.shape_grad(i, q) * shapes.JxW(q);
      if (a == 2) terms.weight(i) -= bar.density * bar.gravity * u;
      for (unsigned j = 0; j < n; j++) {
        const unsigned b  = bar.element.system_to_component_index(j).first;
        const auto    &dv = shapes.shape_grad(j, q);
        terms.stiffness(i, j) += lambda * du[a] * dv[b] + mu * du[b] * dv[a];
        if (a != b) continue;
        terms.stiffness(i, j) += mu * (du * dv);
        terms.mass(i, j) += bar.density * u * shapes.shape_value(j, q);
      }
    }
  return terms;
}

} // namespace

Cantilever::Cantilever(bool with_mass)
  : mesh(MPI_COMM_WORLD), element(FE_Q<3>(count_option("-degree", 1)), 3), mapping(1), dofs(mesh)
{
  const unsigned cells = count_option("-cells", 4);
  require(cells * element.degree >= 4, "-cells times -degree must be at least 4, or the bar is too stiff in bending");
  GridGenerator::subdivided_hyper_rectangle(mesh, {10 * cells, 2 * cells, cells}, Point<3>(),
                                            Point<3>(length, width, height), /* colorize */ true);
  dofs.distribute_dofs(element);
  const IndexSet &owned = dofs.locally_owned_dofs();
  IndexSet        relevant;
  DoFTools::extract_locally_relevant_dofs(dofs, relevant);

  AffineConstraints<double> clamp(relevant);
  DoFTools::make_zero_boundary_constraints(dofs, /* the face x = 0 */ 0, clamp);
  clamp.close();

  DynamicSparsityPattern pattern(relevant);
  DoFTools::make_sparsity_pattern(dofs, pattern, clamp, /* keep_constrained_dofs */ false);
  SparsityTools::distribute_sparsity_pattern(pattern, owned, MPI_COMM_WORLD, relevant);
  stiffness.reinit(owned, owned, pattern, MPI_COMM_WORLD);
  if (with_mass) mass.reinit(owned, owned, pattern, MPI_COMM_WORLD);
  weight.reinit(owned, MPI_COMM_WORLD);

  // All cells are the same cube. A clamped row keeps the cells' diagonal in both matrices, which puts its
  // eigenvalue far above the low modes.
  const CellTerms                      terms = integrate(*this);
  std::vector<types::global_dof_index> indices(element.n_dofs_per_cell());
  for (const auto &cell : dofs.active_cell_iterators()) {
    if (!cell->is_locally_owned()) continue;
    cell->get_dof_indices(indices);
    clamp.distribute_local_to_global(terms.stiffness, terms.weight, indices, stiffness, weight);
    if (with_mass) clamp.distribute_local_to_global(terms.mass, indices, mass);
  }
  stiffness.compress(VectorOperation::add);
  if (with_mass) mass.compress(VectorOperation::add);
  weight.compress(VectorOperation::add);
  PetscPrintf(MPI_COMM_WORLD, "unknowns:          %lu\n", static_cast<unsigned long>(dofs.n_dofs()));
}

unsigned count_option(const char *name, unsigned fallback)
{
  PetscInt   value = fallback;
  const auto code  = PetscOptionsGetInt(nullptr, nullptr, name, &value, nullptr);
  require(code == 0 && value > 0, std::string(name) + " must be a positive integer");
  return static_cast<unsigned>(value);
}

double seconds()
{
  MPI_Barrier(MPI_COMM_WORLD);
  return MPI_Wtime();
}

int run(int argc, char **argv, void (*program)())
{
  // Outside the try block, so that MPI also ends in order after a failure.
  const Utilities::MPI::MPI_InitFinalize session(argc, argv, 1);
  try {
    program();
    return 0;
  } catch (const std::exception &error) {
    std::cerr << "error: " << error.what() << std::endl;
    return 1;
  }
}

void require(bool holds, const std::string &complaint)
{
  if (!holds) throw std::runtime_error(complaint);
}
