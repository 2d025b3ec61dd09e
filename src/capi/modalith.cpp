// The classes of modalith.hpp, over the bridge that cxx makes from bridge.rs.
#include <utility>

#include "modalith/src/capi/bridge.rs.h"
#include "rust/cxx.h"

namespace modalith {

struct Access {
  template <class Class> static auto &to(Class &owner) {
    if (!owner.object_) throw Error(MODALITH_USAGE, "the object has been moved from");
    return *owner.object_;
  }
};

namespace {

using bridge::Callback;
using Values = Span<const double>;
using Indices = Span<const std::int64_t>;

void rethrow_from_callback() {
  if (bridge::thrown) std::rethrow_exception(std::exchange(bridge::thrown, nullptr));
}

template <class Work> auto call(Work work) {
  bool from_callback = false; // else an invalid argument is a string that cxx refused
  try {
    if constexpr (std::is_void_v<decltype(work())>) {
      work();
      from_callback = true;
      rethrow_from_callback();
    } else {
      auto result = work();
      from_callback = true;
      rethrow_from_callback();
      return result;
    }
  } catch (const rust::Error &error) {
    rethrow_from_callback();
    throw Error(static_cast<modalith_status>(error.what()[0] - '0'), error.what() + 1);
  } catch (const std::invalid_argument &error) {
    if (from_callback) throw;
    throw Error(MODALITH_USAGE, std::string("a text is refused: ") + error.what());
  }
}

template <class T> bridge::Owner<T> own(rust::Box<T> box) {
  return {box.into_raw(), [](T *object) { rust::Box<T>::from_raw(object); }};
}

template <class T> rust::Slice<T> slice(Span<T> span) {
  if (span.size > 0 && !span.data) throw Error(MODALITH_USAGE, "an array is a null pointer");
  return {span.data, span.size};
}

template <class Array> std::vector<double> copy(const Array &array) { return {array.data(), array.data() + array.size()}; }

std::unique_ptr<Callback> watcher(Progress progress) {
  auto ask = [progress = std::move(progress)](const Point &state, int) {
    return !progress || progress(static_cast<std::size_t>(state[0]), state[1]) ? 1.0 : 0.0;
  };
  return std::make_unique<Callback>(Callback{std::move(ask), 0});
}

const bridge::Matrix *optional(const Matrix *matrix) { return matrix ? &Access::to(*matrix) : nullptr; }

} // namespace

#define SELF Access::to(*this)

Team::Team(const void *communicator, int threads)
    : object_(call([&] { return own(bridge::team(static_cast<const std::uint8_t *>(communicator), threads)); })) {}

Matrix::Matrix(const Team &team, Span<const std::int32_t> starts, Span<const std::int32_t> columns, Values values, int block_size, int flags)
    : object_(call([&] { return own(bridge::matrix(Access::to(team), {block_size, flags}, slice(starts), slice(columns), slice(values))); })) {}

Matrix::Matrix(const Team &team, Span<const std::int64_t> starts, Span<const std::int64_t> columns, Values values, int block_size, int flags)
    : object_(call([&] { return own(bridge::matrix_64(Access::to(team), {block_size, flags}, slice(starts), slice(columns), slice(values))); })) {}

std::vector<double> Matrix::multiply(Values x) const {
  std::vector<double> y(x.size);
  call([&] { matrix_multiply(SELF, slice(x), slice<double>(y)); });
  return y;
}

std::size_t Matrix::count_below(double value, const Matrix *mass) const { return call([&] { return sturm_count(SELF, optional(mass), value); }); }

Solver::Solver(const Team &team, const std::string &method) : object_(call([&] { return own(bridge::solver(Access::to(team), method)); })) {}
void Solver::set_option(const std::string &name, const std::string &value) { call([&] { solver_option(SELF, name, value); }); }
void Solver::set_progress(Progress progress) { solver_progress(SELF, watcher(std::move(progress))); }
void Solver::set_coordinates(std::size_t dimension, Values coordinates) { call([&] { solver_coordinates(SELF, dimension, slice(coordinates)); }); }
void Solver::add_near_nullspace(Values vector) { SELF.add_near_nullspace(slice(vector)); }
void Solver::set_subdomains(Indices labels) { call([&] { solver_subdomains(SELF, slice(labels)); }); }
void Solver::set_orbits(Indices rotated, Indices mirrored) { call([&] { solver_orbits(SELF, slice(rotated), slice(mirrored)); }); }
void Solver::set_up(const Matrix &matrix) { call([&] { solver_set_up(SELF, Access::to(matrix)); }); }
std::string Solver::describe() const { return call([&] { return std::string(solver_describe(SELF)); }); }

Inertia Solver::inertia() const {
  const auto [negative, zero, positive] = call([&] { return solver_inertia(SELF); });
  return {negative, zero, positive};
}

std::vector<std::int64_t> Solver::null_pivots() const {
  const auto rows = call([&] { return solver_null_pivots(SELF); });
  return {rows.data(), rows.data() + rows.size()};
}

// The load is copied, since it may be the solution's own array.
std::size_t Solver::solve(Values load, Span<double> solution) {
  return call([&] { return solver_solve(SELF, slice<const double>(copy(slice(load))), slice(solution)); });
}

Eigensolver::Eigensolver(const Team &team) : object_(own(bridge::eigensolver(Access::to(team)))) {}
void Eigensolver::set_option(const std::string &name, const std::string &value) { call([&] { eigensolver_option(SELF, name, value); }); }
void Eigensolver::set_progress(Progress progress) { eigensolver_progress(SELF, watcher(std::move(progress))); }
void Eigensolver::set_recovery_rows(Indices rows) { call([&] { eigensolver_recovery_rows(SELF, slice(rows)); }); }
std::size_t Eigensolver::solve(const Matrix &stiffness, const Matrix *mass) { return call([&] { return eigensolver_solve(SELF, Access::to(stiffness), optional(mass)); }); }
std::vector<double> Eigensolver::values() const { return call([&] { return copy(eigensolver_values(SELF, false)); }); }
std::vector<double> Eigensolver::errors() const { return call([&] { return copy(eigensolver_values(SELF, true)); }); }
std::vector<double> Eigensolver::vector(std::size_t mode) const { return call([&] { return copy(eigensolver_vector(SELF, mode)); }); }
std::string Eigensolver::describe() const { return call([&] { return std::string(eigensolver_describe(SELF)); }); }

Operator::Operator(const Team &team) : object_(own(bridge::pfem(Access::to(team)))) {}
void Operator::set_option(const std::string &name, const std::string &value) { call([&] { pfem_option(SELF, name, value); }); }
void Operator::set_progress(Progress progress) { pfem_progress(SELF, watcher(std::move(progress))); }
void Operator::set_cell_degrees(Span<const std::int32_t> degrees) { call([&] { pfem_cell_degrees(SELF, slice(degrees)); }); }
std::size_t Operator::set_up() { return call([&] { return pfem_set_up(SELF); }); }
std::vector<double> Operator::diagonal() const { return call([&] { return copy(pfem_diagonal(SELF)); }); }
Matrix Operator::assemble() const { return Matrix(call([&] { return own(pfem_assemble(SELF)); })); }
std::string Operator::describe() const { return call([&] { return std::string(pfem_describe(SELF)); }); }

void Operator::set_coefficient(const std::string &name, Function function) {
  call([&] { pfem_coefficient(SELF, name, std::make_unique<Callback>(Callback{std::move(function)})); });
}

std::vector<double> Operator::multiply(Values x) const {
  std::vector<double> y(x.size);
  call([&] { pfem_multiply(SELF, slice(x), slice<double>(y)); });
  return y;
}

std::vector<double> Operator::load(Function source, Function boundary, Function flux) const {
  return call([&] { return copy(pfem_load(SELF, Callback{source}, Callback{boundary}, Callback{flux})); });
}

std::size_t Operator::solve(Values load, Span<double> solution) {
  return call([&] { return pfem_solve(SELF, slice<const double>(copy(slice(load))), slice(solution)); });
}

std::vector<double> Operator::evaluate(Values u, Span<const Point> points, Function boundary) const {
  return call([&] { return copy(pfem_evaluate(SELF, slice(u), Callback{boundary}, slice(points))); });
}

double Operator::error(Values u, Function exact, Function boundary) const {
  return call([&] { return pfem_error(SELF, slice(u), Callback{boundary}, Callback{exact}); });
}

void Operator::write_vtu(Values u, const std::string &path, Function boundary) const {
  call([&] { pfem_write(SELF, slice(u), Callback{boundary}, path); });
}

} // namespace modalith
