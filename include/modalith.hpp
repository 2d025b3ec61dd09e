// modalith for C++17. The classes own their objects, may be destroyed in any order, and throw Error. What each
// call does, and which are collective, is as for its namesake in modalith.h. An exception from a callback comes out of
// the call that made the callback.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

#include "modalith.h"

namespace modalith {

class Error : public std::runtime_error {
public:
  Error(modalith_status status, const std::string &message) : std::runtime_error(message), status_(status) {}
  modalith_status status() const noexcept { return status_; }

private:
  modalith_status status_;
};

// A view of an array: a pointer and a length, or anything with data() and size().
template <class T> struct Span {
  T *data;
  std::size_t size;

  Span(T *first, std::size_t length) : data(first), size(length) {}
  template <class Array, class = std::enable_if_t<std::is_convertible_v<decltype(std::declval<Array &>().data()), T *>>>
  Span(Array &&array) : data(array.data()), size(array.size()) {}
};

using Point = std::array<double, 3>;
// An empty function is zero.
using Function = std::function<double(const Point &point, int index)>;
// Returns whether to go on.
using Progress = std::function<bool(std::size_t iteration, double error)>;

// How many eigenvalues of a matrix have each sign.
struct Inertia {
  std::size_t negative, zero, positive;
};

namespace bridge {
struct Team;
struct Matrix;
struct Solver;
struct Eigensolver;
struct Operator;
template <class T> using Owner = std::unique_ptr<T, void (*)(T *)>;
} // namespace bridge

class Team {
public:
  // `communicator` is the address of an MPI_Comm, or null for this process alone.
  explicit Team(const void *communicator = nullptr, int threads = 0);

private:
  friend struct Access;
  bridge::Owner<bridge::Team> object_;
};

class Matrix {
public:
  // `flags` may have MODALITH_ONE_BASED and MODALITH_ONE_TRIANGLE.
  Matrix(const Team &team, Span<const std::int32_t> starts, Span<const std::int32_t> columns, Span<const double> values,
         int block_size = 1, int flags = 0);
  Matrix(const Team &team, Span<const std::int64_t> starts, Span<const std::int64_t> columns, Span<const double> values,
         int block_size = 1, int flags = 0);

  std::vector<double> multiply(Span<const double> x) const;
  // The Sturm count, with this matrix as the stiffness.
  std::size_t count_below(double value, const Matrix *mass = nullptr) const;

private:
  friend struct Access;
  friend class Operator;
  explicit Matrix(bridge::Owner<bridge::Matrix> object) : object_(std::move(object)) {}
  bridge::Owner<bridge::Matrix> object_;
};

class Solver {
public:
  explicit Solver(const Team &team, const std::string &method = "cgcg");

  void set_option(const std::string &name, const std::string &value);
  void set_progress(Progress progress);
  void set_coordinates(std::size_t dimension, Span<const double> coordinates);
  void add_near_nullspace(Span<const double> vector);
  void set_subdomains(Span<const std::int64_t> labels);
  // `mirrored` is empty if there are no mirrors.
  void set_orbits(Span<const std::int64_t> rotated, Span<const std::int64_t> mirrored = {nullptr, 0});
  void set_up(const Matrix &matrix);
  // Returns the iterations.
  std::size_t solve(Span<const double> load, Span<double> solution);
  // These two are for the method "direct".
  Inertia inertia() const;
  std::vector<std::int64_t> null_pivots() const;
  std::string describe() const;

private:
  friend struct Access;
  bridge::Owner<bridge::Solver> object_;
};

class Eigensolver {
public:
  explicit Eigensolver(const Team &team);

  void set_option(const std::string &name, const std::string &value);
  void set_progress(Progress progress);
  void set_recovery_rows(Span<const std::int64_t> rows);
  // Returns the number of modes.
  std::size_t solve(const Matrix &stiffness, const Matrix *mass = nullptr);
  std::vector<double> values() const;
  std::vector<double> errors() const;
  std::vector<double> vector(std::size_t mode) const;
  std::string describe() const;

private:
  friend struct Access;
  bridge::Owner<bridge::Eigensolver> object_;
};

class Operator {
public:
  explicit Operator(const Team &team);

  void set_option(const std::string &name, const std::string &value);
  void set_progress(Progress progress);
  void set_coefficient(const std::string &name, Function function);
  void set_cell_degrees(Span<const std::int32_t> degrees);
  // Returns the number of local rows.
  std::size_t set_up();
  std::vector<double> multiply(Span<const double> x) const;
  std::vector<double> diagonal() const;
  Matrix assemble() const;
  std::vector<double> load(Function source, Function boundary = {}, Function flux = {}) const;
  // Returns the iterations.
  std::size_t solve(Span<const double> load, Span<double> solution);
  std::vector<double> evaluate(Span<const double> u, Span<const Point> points, Function boundary = {}) const;
  // The L2 norm of u - exact.
  double error(Span<const double> u, Function exact, Function boundary = {}) const;
  void write_vtu(Span<const double> u, const std::string &path, Function boundary = {}) const;
  std::string describe() const;

private:
  friend struct Access;
  bridge::Owner<bridge::Operator> object_;
};

} // namespace modalith
