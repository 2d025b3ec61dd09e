// What modalith.hpp declares in release 0.1.
#include <modalith.hpp>

using namespace modalith;
using std::size_t;
using Text = const std::string &;
using Vector = std::vector<double>;
using In = Span<const double>;
using Out = Span<double>;

static_assert(std::is_same_v<Point, std::array<double, 3>>);
static_assert(std::is_same_v<Function, std::function<double(const Point &, int)>>);
static_assert(std::is_same_v<Progress, std::function<bool(size_t, double)>>);

static_assert(std::is_base_of_v<std::runtime_error, Error> && std::is_constructible_v<Error, modalith_status, Text>);
static_assert(std::is_same_v<decltype(&Error::status), modalith_status (Error::*)() const noexcept>);

static_assert(std::is_constructible_v<Out, double *, size_t> && std::is_convertible_v<const Vector &, In>);
static_assert(std::is_same_v<decltype(Out::data), double *> && std::is_same_v<decltype(Out::size), size_t>);
static_assert(offsetof(Out, data) == 0 && offsetof(Out, size) == sizeof(void *) && sizeof(Out) == 2 * sizeof(void *));

// A compiled program allocates, moves and destroys these objects itself, so their layout cannot change.
template <class... Class> constexpr bool are_handles =
    ((sizeof(Class) == 2 * sizeof(void *) && std::is_nothrow_move_constructible_v<Class> &&
      std::is_nothrow_move_assignable_v<Class>) && ...);
static_assert(are_handles<Team, Matrix, Solver, Eigensolver, Operator>);

template <class Class, class Signature> constexpr bool has(Signature Class::*) { return true; }

static_assert(has<Matrix, Vector(In) const>(&Matrix::multiply));
static_assert(has<Matrix, size_t(double, const Matrix *) const>(&Matrix::count_below));

static_assert(has<Solver, void(Text, Text)>(&Solver::set_option));
static_assert(has<Solver, void(Progress)>(&Solver::set_progress));
static_assert(has<Solver, void(size_t, In)>(&Solver::set_coordinates));
static_assert(has<Solver, void(In)>(&Solver::add_near_nullspace));
static_assert(has<Solver, void(const Matrix &)>(&Solver::set_up));
static_assert(has<Solver, size_t(In, Out)>(&Solver::solve));
static_assert(has<Solver, std::string() const>(&Solver::describe));

static_assert(has<Eigensolver, void(Text, Text)>(&Eigensolver::set_option));
static_assert(has<Eigensolver, void(Progress)>(&Eigensolver::set_progress));
static_assert(has<Eigensolver, size_t(const Matrix &, const Matrix *)>(&Eigensolver::solve));
static_assert(has<Eigensolver, Vector() const>(&Eigensolver::values));
static_assert(has<Eigensolver, Vector() const>(&Eigensolver::errors));
static_assert(has<Eigensolver, Vector(size_t) const>(&Eigensolver::vector));
static_assert(has<Eigensolver, std::string() const>(&Eigensolver::describe));

static_assert(has<Operator, void(Text, Text)>(&Operator::set_option));
static_assert(has<Operator, void(Progress)>(&Operator::set_progress));
static_assert(has<Operator, void(Text, Function)>(&Operator::set_coefficient));
static_assert(has<Operator, void(Span<const std::int32_t>)>(&Operator::set_cell_degrees));
static_assert(has<Operator, size_t()>(&Operator::set_up));
static_assert(has<Operator, Vector(In) const>(&Operator::multiply));
static_assert(has<Operator, Vector() const>(&Operator::diagonal));
static_assert(has<Operator, Matrix() const>(&Operator::assemble));
static_assert(has<Operator, Vector(Function, Function, Function) const>(&Operator::load));
static_assert(has<Operator, size_t(In, Out)>(&Operator::solve));
static_assert(has<Operator, Vector(In, Span<const Point>, Function) const>(&Operator::evaluate));
static_assert(has<Operator, double(In, Function, Function) const>(&Operator::error));
static_assert(has<Operator, void(In, Text, Function) const>(&Operator::write_vtu));
static_assert(has<Operator, std::string() const>(&Operator::describe));

// The constructors, and each argument that may be left out.
template <class Index> void construct(Span<const Index> indices, In values, Span<const Point> points, Function function) {
  const Team team, on_communicator(nullptr), with_threads(nullptr, 1);
  const Matrix matrix(team, indices, indices, values), blocked(team, indices, indices, values, 3),
      flagged(team, indices, indices, values, 3, MODALITH_ONE_BASED);
  const Solver solver(team), named(team, "symsor");
  matrix.count_below(1.0);
  Eigensolver(team).solve(matrix);
  const Operator op(team);
  op.load(function);
  op.load(function, function);
  op.evaluate(values, points);
  op.error(values, function);
  op.write_vtu(values, "u.vtu");
}
template void construct(Span<const std::int32_t>, In, Span<const Point>, Function);
template void construct(Span<const std::int64_t>, In, Span<const Point>, Function);
