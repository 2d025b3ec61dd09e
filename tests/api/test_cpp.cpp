// The C++ interface: ownership, exceptions, and answers against closed forms.
#include <algorithm>
#include <cfenv>
#include <cmath>
#include <iostream>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <modalith.hpp>

using namespace modalith;
using Vector = std::vector<double>;
using Indices = std::vector<std::int64_t>;

static_assert(std::is_nothrow_move_constructible_v<Solver> && !std::is_copy_constructible_v<Solver>);
static_assert(std::is_nothrow_move_assignable_v<Matrix> && !std::is_copy_assignable_v<Matrix>);
static_assert(std::is_base_of_v<std::runtime_error, Error>);

namespace {

constexpr int N = 180;
const double PI = std::acos(-1.0);
int failures = 0;

void expect(bool holds, const char *what, int line) {
  if (holds) return;
  std::cerr << "line " << line << ": " << what << '\n';
  failures++;
}

template <class Work> bool fails(modalith_status status, const std::string &word, Work work) {
  try {
    work();
  } catch (const Error &error) {
    if (error.status() == status && std::string(error.what()).find(word) != std::string::npos) return true;
    std::cerr << "status " << error.status() << ": " << error.what() << '\n';
  }
  return false;
}

// What a callback throws. It is no std::exception.
struct Mine {
  int code;
};

template <class Work> bool throws_mine(Work work) {
  try {
    work();
  } catch (const Mine &mine) {
    return mine.code == 42;
  }
  return false;
}

#define EXPECT(condition) expect(condition, #condition, __LINE__)
#define FAILS(status, word, call) EXPECT(fails(MODALITH_##status, word, [&] { call; }))
#define THROWS_MINE(call) EXPECT(throws_mine([&] { call; }))

// Unit springs between two walls, as an upper triangle.
template <class Index = std::int32_t> Matrix chain(const Team &team) {
  std::vector<Index> starts{0}, columns;
  Vector values;
  for (int row = 0; row < N; row++) {
    for (int column = row; column < std::min(row + 2, N); column++) {
      columns.push_back(column);
      values.push_back(column == row ? 2 : -1);
    }
    starts.push_back(static_cast<Index>(columns.size()));
  }
  return Matrix(team, starts, columns, values, 1, MODALITH_ONE_TRIANGLE);
}

bool solves_chain(Solver &solver) {
  Vector u(N);
  solver.solve(Vector(N, 1), u);
  for (int i = 0; i < N; i++) {
    if (!(std::abs(u[i] - (i + 1) * (N - i) / 2.0) < 1e-3)) return false;
  }
  return true;
}

void test_ownership() {
  std::optional<Team> team(std::in_place);
  Solver solver(*team);
  solver.set_up(chain<std::int64_t>(*team));
  team.reset();
  EXPECT(solves_chain(solver));

  Solver moved = std::move(solver);
  EXPECT(solves_chain(moved) && !moved.describe().empty());
  FAILS(USAGE, "moved", solves_chain(solver));

  // A callback lives until it is replaced, or its solver dies.
  const auto calls = std::make_shared<int>(0);
  const auto count = [&] { return Progress([calls](std::size_t, double) { return ++*calls > 0; }); };
  moved.set_progress(count());
  EXPECT(solves_chain(moved) && *calls > 0 && calls.use_count() == 2);
  moved.set_progress({});
  EXPECT(solves_chain(moved) && calls.use_count() == 1);
  moved.set_progress(count());
  moved = Solver(Team());
  EXPECT(calls.use_count() == 1);
}

void test_errors() {
  const Team team;
  const std::vector<std::int32_t> starts{0, 1}, none;
  FAILS(USAGE, "threads", Team(nullptr, -1));
  FAILS(USAGE, "refused", Solver(team, "\xff"));
  FAILS(USAGE, "gauss", Solver(team, "gauss"));
  FAILS(USAGE, "column", Matrix(team, starts, std::vector<std::int32_t>{1}, Vector{1}));
  FAILS(USAGE, "values", Matrix(team, starts, std::vector<std::int32_t>{0}, Vector{1, 2}));
  FAILS(USAGE, "start", Matrix(team, none, none, Vector()));
  FAILS(USAGE, "null", chain(team).multiply({nullptr, N}));
  FAILS(USAGE, "", chain(team).multiply(Vector(N + 1)));
  FAILS(USAGE, "solve first", Eigensolver(team).values());

  Solver solver(team);
  Vector too_short(N - 1);
  FAILS(USAGE, "colour", solver.set_option("colour", "red"));
  FAILS(USAGE, "set up", solves_chain(solver));
  FAILS(INPUT, "row", solver.set_up(Matrix(team, starts, std::vector<std::int32_t>{0}, Vector{-1})));
  solver.set_up(chain(team));
  FAILS(USAGE, "", solver.solve(Vector(N), too_short));
  EXPECT(solves_chain(solver));
}

void test_solver_callbacks(const char *method) {
  const Team team;
  Solver solver(team, method);
  solver.set_up(chain(team));
  solver.set_progress([](std::size_t, double) { return false; });
  FAILS(CANCELLED, "callback", solves_chain(solver));
  solver.set_progress([](std::size_t, double) -> bool { throw Mine{42}; });
  THROWS_MINE(solves_chain(solver));
  solver.set_progress({});
  EXPECT(solves_chain(solver));
}

void test_modes() {
  const Team team;
  const Matrix stiffness = chain(team);
  Eigensolver solver(team);
  solver.set_option("count", "3");
  solver.set_progress([](std::size_t, double) -> bool { throw Mine{42}; });
  THROWS_MINE(solver.solve(stiffness));
  solver.set_progress({});
  EXPECT(solver.solve(stiffness) == 3 && solver.errors().size() == 3);
  for (int mode = 0; mode < 3; mode++) {
    const double exact = 2 - 2 * std::cos((mode + 1) * PI / (N + 1));
    const Vector x = solver.vector(mode), y = stiffness.multiply(x);
    EXPECT(std::abs(solver.values()[mode] / exact - 1) < 1e-9 && std::abs(y[7] / x[7] / exact - 1) < 1e-5);
    EXPECT(stiffness.count_below(1.01 * exact) == mode + 1u);
  }
  FAILS(USAGE, "mode", solver.vector(3));

  const double whole = solver.vector(1)[7];
  solver.set_recovery_rows(Indices{7});
  solver.solve(stiffness);
  EXPECT(solver.vector(1).size() == 1 && std::abs(std::abs(solver.vector(1)[0] / whole) - 1) < 1e-6);
}

void test_subdomains_and_orbits() {
  const Team team;
  Indices thirds, same, reversed;
  for (int i = 0; i < N; i++) thirds.push_back(3 * i / N), same.push_back(i), reversed.push_back(N - 1 - i);
  Solver cgcg(team), symsor(team, "symsor");
  cgcg.set_subdomains(thirds);
  symsor.set_orbits(same, reversed);
  FAILS(USAGE, "symsor", cgcg.set_orbits(same));
  for (auto [solver, line] : {std::pair{&cgcg, "subdomains: 3"}, std::pair{&symsor, "symmetry: D1"}}) {
    solver->set_up(chain(team));
    EXPECT(solves_chain(*solver) && solver->describe().find(line) != std::string::npos);
  }
}

void test_operator() {
  const Function throwing = [](const Point &, int) -> double { throw Mine{42}; };
  const Function exact = [](const Point &x, int) { return x[0] * x[0] + x[1]; };
  Operator op{Team()};
  op.set_option("cells", "2,2");
  op.set_option("tolerance", "1e-12");
  op.set_coefficient("diffusion", throwing);
  THROWS_MINE(op.set_up());
  FAILS(USAGE, "set up", op.diagonal());

  op.set_coefficient("diffusion", [](const Point &x, int) { return 1 + x[0]; });
  Vector u(op.set_up());
  THROWS_MINE(op.load(throwing));
  op.solve(op.load([](const Point &x, int) { return -2 - 4 * x[0]; }, exact), u);
  THROWS_MINE(op.error(u, throwing));
  EXPECT(op.error(u, exact, exact) < 1e-10);
  const std::vector<Point> points{{0.3, 0.6, 0}};
  EXPECT(std::abs(op.evaluate(u, points, exact).at(0) - 0.69) < 1e-10);
  EXPECT(std::abs(op.multiply(u).at(0) - op.assemble().multiply(u).at(0)) < 1e-12);
}

// A spring whose end a multiplier holds, and an unused row.
void test_direct() {
  Team team;
  Solver solver(team, "direct");
  solver.set_up(Matrix(team, Indices{0, 2, 3, 3}, Indices{0, 1, 0}, Vector{4, 1, 1}));
  Vector u(3);
  solver.solve(Vector{0, 2, 0}, u);
  EXPECT(std::abs(u[0] - 2) < 1e-14 && std::abs(u[1] + 8) < 1e-13);
  const Inertia inertia = solver.inertia();
  EXPECT(inertia.negative == 1 && inertia.zero == 1 && inertia.positive == 1 && solver.null_pivots() == Indices{2});
  FAILS(USAGE, "direct", Solver(team).inertia());
}

} // namespace

int main() {
  // Everything runs with floating-point traps, which the library must mask for its own work.
  feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
  test_ownership();
  test_errors();
  test_solver_callbacks("cgcg");
  test_solver_callbacks("symsor");
  test_direct();
  test_modes();
  test_subdomains_and_orbits();
  test_operator();
  return failures > 0;
}
