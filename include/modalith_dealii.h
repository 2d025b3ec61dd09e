/* Tells PETSc what deal.II's wrappers leave out about a solid: its block size and its rigid motions. cgcg and GAMG
   both use them. This header needs only deal.II with PETSc; a program that includes it does not link modalith. */
#ifndef MODALITH_DEALII_H
#define MODALITH_DEALII_H

#include <deal.II/base/mpi.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/exceptions.h>
#include <deal.II/lac/petsc_matrix_base.h>
#include <deal.II/lac/petsc_vector.h>

#include <numeric>
#include <vector>

namespace modalith {
namespace dealii_detail {

inline void check(PetscErrorCode code) { AssertThrow(code == 0, dealii::ExcPETScError(code)); }

/* What a row of the matrix stands for: the displacement of a point along an axis. */
template <int dim> struct Row {
  dealii::Point<dim> point;
  int                axis = -1;
};

template <int dim>
std::vector<Row<dim>> local_rows(const dealii::PETScWrappers::MatrixBase &matrix, const dealii::DoFHandler<dim> &dofs,
                                 const dealii::Mapping<dim> &mapping)
{
  const auto                                   range = matrix.local_range();
  std::vector<Row<dim>>                        rows(range.second - range.first);
  std::vector<dealii::types::global_dof_index> indices;

  for (const auto &cell : dofs.active_cell_iterators()) {
    if (!cell->is_locally_owned()) continue;
    const auto &element = cell->get_fe();
    indices.resize(element.n_dofs_per_cell());
    cell->get_dof_indices(indices);
    for (unsigned i = 0; i < indices.size(); i++) {
      if (indices[i] < range.first || indices[i] >= range.second) continue;
      Row<dim> &row = rows[indices[i] - range.first];
      if (row.axis >= 0) continue;
      row.point = mapping.transform_unit_to_real_cell(cell, element.unit_support_point(i));
      row.axis  = static_cast<int>(element.system_to_component_index(i).first);
    }
  }
  return rows;
}

/* Whether each `dim` consecutive rows are the axes of one point, in order. */
template <int dim> bool interleaved(const std::vector<Row<dim>> &rows)
{
  for (std::size_t i = 0; i < rows.size(); i++)
    if (rows[i].axis != static_cast<int>(i % dim) || rows[i].point != rows[i - i % dim].point) return false;
  return rows.size() % dim == 0;
}

/* The translation along axis `a` if b == a, else the rotation that turns axis `a` towards axis `b`. */
template <int dim> double motion(int a, int b, const Row<dim> &row)
{
  if (a == b) return row.axis == a ? 1 : 0;
  return row.axis == a ? -row.point[b] : row.axis == b ? row.point[a] : 0;
}

} // namespace dealii_detail

/* Attaches the rigid motions to `matrix` as its near-nullspace, and gives it the block size `dim` if the numbering
   keeps the unknowns of each point together. Returns whether it does.

   The unknowns of `dofs` must be the `dim` displacements, in an element with support points such as
   FESystem(FE_Q(p), dim). Call it after the matrix's reinit() and before a preconditioner's initialize(). Collective;
   misuse throws on every rank. */
template <int dim>
bool attach_rigid_motions(dealii::PETScWrappers::MatrixBase &matrix, const dealii::DoFHandler<dim> &dofs,
                          const dealii::Mapping<dim> &mapping)
{
  using namespace dealii_detail;
  const MPI_Comm comm       = matrix.get_mpi_communicator();
  const auto     everywhere = [&](bool holds) { return dealii::Utilities::MPI::min(holds ? 1 : 0, comm) == 1; };

  AssertThrow(matrix.m() == dofs.n_dofs() && matrix.n() == dofs.n_dofs(),
              dealii::ExcMessage("The matrix needs a row and a column for each unknown of the DoFHandler."));
  for (unsigned i = 0; i < dofs.get_fe_collection().size(); i++) {
    const auto &element = dofs.get_fe(i);
    AssertThrow(element.n_components() == dim && element.is_primitive() &&
                  (element.has_support_points() || element.n_dofs_per_cell() == 0),
                dealii::ExcMessage("Rigid motions need an element with support points and a component for each axis."));
  }

  const auto rows  = local_rows(matrix, dofs, mapping);
  bool       found = true;
  for (const auto &row : rows) found = found && row.axis >= 0;
  AssertThrow(everywhere(found), dealii::ExcMessage("Each rank's rows must be unknowns of its own cells."));

  const bool blocked = everywhere(interleaved(rows));
  if (blocked) check(MatSetBlockSize(matrix, dim));

  std::vector<dealii::types::global_dof_index> indices(rows.size());
  std::iota(indices.begin(), indices.end(), matrix.local_range().first);
  std::vector<PetscScalar> values(rows.size());

  /* PETSc wants them orthonormal. Translations come first, which centres the rotations. */
  constexpr int                      count = dim * (dim + 1) / 2;
  dealii::PETScWrappers::MPI::Vector motions[count];
  Vec                                handles[count];
  for (int gap = 0, k = 0; gap < dim; gap++)
    for (int a = 0; a + gap < dim; a++, k++) {
      for (std::size_t i = 0; i < rows.size(); i++) values[i] = motion(a, a + gap, rows[i]);
      motions[k].reinit(comm, matrix.m(), rows.size());
      motions[k].set(indices, values);
      motions[k].compress(dealii::VectorOperation::insert);
      for (int j = 0; j < k; j++) motions[k].add(-(motions[k] * motions[j]), motions[j]);
      motions[k] /= motions[k].l2_norm();
      handles[k] = motions[k];
    }

  MatNullSpace space;
  check(MatNullSpaceCreate(comm, PETSC_FALSE, count, handles, &space));
  const PetscErrorCode attached = MatSetNearNullSpace(matrix, space);
  check(MatNullSpaceDestroy(&space));
  check(attached);
  return blocked;
}

} // namespace modalith

#endif
