! A chain of masses and unit springs between two walls: its sag under a unit load, and its lowest modes.
! No call passes a status, so a failure stops the program with its message.
program springs
  use, intrinsic :: iso_fortran_env, only: real64
  use modalith
  implicit none

  integer, parameter :: n = 200
  real(real64), parameter :: weight = 3, pi = acos(-1.0_real64)
  real(real64), parameter :: exact_sag = n * (n + 2) / 8.0_real64, exact_lowest = (2 - 2 * cos(pi / (n + 1))) / weight
  type(modalith_team) :: team
  type(modalith_matrix) :: stiffness, mass
  type(modalith_solver) :: solver
  type(modalith_eigensolver) :: eigensolver
  real(real64) :: load(n) = 1, sag(n) = 0
  real(real64), allocatable :: eigenvalues(:)
  integer :: i

  call team%create() ! Under MPI, pass a communicator.
  ! The upper triangle of K, in CSR.
  call stiffness%create(team, starts=[(2 * i - 1, i = 1, n), 2 * n], columns=[(i, i + 1, i = 1, n - 1), n], &
                        values=[real(real64) :: (2, -1, i = 1, n - 1), 2], one_triangle=.true.)
  call mass%create_diagonal(team, spread(weight, 1, n))

  call solver%create(team, 'cgcg')
  call solver%set_option('tolerance', 1e-10_real64)
  call solver%set_up(stiffness)
  call solver%solve(load, sag)

  call eigensolver%create(team)
  call eigensolver%set_option('count', 5)
  call eigensolver%solve(stiffness, mass)
  call eigensolver%get_values(eigenvalues)

  call eigensolver%destroy()
  call solver%destroy()
  call mass%destroy()
  call stiffness%destroy()
  call team%destroy()

  print '(2(a, es13.6), a)', 'sag', sag(n / 2), ' (exact', exact_sag, ')'
  print '(2(a, es13.6), a)', 'lowest eigenvalue', eigenvalues(1), ' (exact', exact_lowest, ')'
  if (.not. all(abs([sag(n / 2) / exact_sag, eigenvalues(1) / exact_lowest] - 1) < 1e-7_real64)) error stop 'wrong'
end program
