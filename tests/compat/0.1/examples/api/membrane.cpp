// A square membrane in elements of degree 6: its deflection without a matrix, and its lowest mode.
#include <cmath>
#include <cstdlib>
#include <iostream>
#include <vector>

#include <modalith.hpp>

int main() try {
  const double pi = std::acos(-1.0), exact_lowest = 2 * pi * pi;
  const auto shape = [=](const modalith::Point &x, int) { return std::sin(pi * x[0]) * std::sin(pi * x[1]); };
  const auto pressure = [=](const modalith::Point &x, int) { return exact_lowest * shape(x, 0); };

  const modalith::Team team; // Under MPI, pass the address of a communicator.
  modalith::Operator membrane(team);
  membrane.set_option("cells", "3,3");
  membrane.set_option("degree", "6");
  std::vector<double> deflection(membrane.set_up());
  membrane.solve(membrane.load(pressure), deflection);
  const double error = membrane.error(deflection, shape);

  const modalith::Matrix stiffness = membrane.assemble();
  membrane.set_option("operator", "mass");
  membrane.set_up();
  const modalith::Matrix mass = membrane.assemble();

  modalith::Eigensolver eigensolver(team);
  eigensolver.set_option("count", "4");
  eigensolver.solve(stiffness, &mass);
  const double lowest = eigensolver.values().front();

  std::cout << "L2 error " << error << ", lowest eigenvalue " << lowest << " (exact " << exact_lowest << ")\n";
  return error < 1e-6 && std::abs(lowest / exact_lowest - 1) < 1e-7 ? EXIT_SUCCESS : EXIT_FAILURE;
} catch (const modalith::Error &error) {
  std::cerr << "modalith: " << error.what() << '\n';
  return EXIT_FAILURE;
}
