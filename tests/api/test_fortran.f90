! The Fortran module against closed forms, on one process. With an argument, it fails a call that has no status.
module callbacks
  use, intrinsic :: iso_c_binding
  implicit none
contains
  integer(c_int) function cancel(iteration, error, context) bind(c)
    integer(c_int64_t), value :: iteration
    real(c_double), value :: error
    type(c_ptr), value :: context
    integer, pointer :: calls
    call c_f_pointer(context, calls)
    calls = calls + 1
    cancel = 1
  end function

  ! u = x^2 + y solves -div((1 + x) grad u) = -2 - 4 x.
  real(c_double) function exact(point, index, context) bind(c)
    real(c_double), intent(in) :: point(3)
    integer(c_int), value :: index
    type(c_ptr), value :: context
    exact = point(1)**2 + point(2)
  end function

  real(c_double) function gradient(point, index, context) bind(c)
    real(c_double), intent(in) :: point(3)
    integer(c_int), value :: index
    type(c_ptr), value :: context
    gradient = merge(2 * point(1), merge(1d0, 0d0, index == 3), index == 0)
  end function

  real(c_double) function diffusion(point, index, context) bind(c)
    real(c_double), intent(in) :: point(3)
    integer(c_int), value :: index
    type(c_ptr), value :: context
    diffusion = 1 + point(1)
  end function

  real(c_double) function source(point, index, context) bind(c)
    real(c_double), intent(in) :: point(3)
    integer(c_int), value :: index
    type(c_ptr), value :: context
    source = -2 - 4 * point(1)
  end function
end module

program test_fortran
  use callbacks
  use modalith
  implicit none

  integer, parameter :: n = 180
  real(c_double), parameter :: pi = acos(-1d0)
  type(modalith_team) :: team
  type(modalith_matrix) :: chain
  type(modalith_solver) :: unknown
  integer :: i, status, starts(n + 1), columns(2 * n - 1)
  real(c_double) :: values(2 * n - 1), sag(n)
  character(:), allocatable :: text

  call team%create(threads=2)
  if (command_argument_count() > 0) then
    call unknown%create(team, 'gauss')
    stop 'went on'
  end if
  call expect(verify(modalith_version(), '0123456789.') == 0 .and. len(modalith_version()) >= 5, 'the version')

  ! Unit springs between two walls, as an upper triangle.
  starts = [(2 * i - 1, i = 1, n), 2 * n]
  columns = [(i, i + 1, i = 1, n - 1), n]
  values = [(2d0, -1d0, i = 1, n - 1), 2d0]
  sag = [(i * (n + 1 - i) / 2d0, i = 1, n)]
  call chain%create(team, starts, columns, values, one_triangle=.true.)

  call test_matrices()
  call test_direct()
  call test_solver('cgcg    ')
  call test_solver('symsor')
  call test_modes()
  call test_operator()
  call chain%destroy()
  call chain%destroy()
  call team%destroy()

contains

  subroutine expect(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (.not. holds) error stop 'wrong: ' // what // ' (last message: ' // modalith_message() // ')'
  end subroutine

  subroutine expect_failure(expected, word)
    integer, intent(in) :: expected
    character(*), intent(in) :: word
    text = modalith_message()
    call expect(status == expected .and. index(text, word) > 0, 'a failure with ' // word)
  end subroutine

  ! A spring whose end a multiplier holds, and an unused row.
  subroutine test_direct()
    type(modalith_matrix) :: held
    type(modalith_solver) :: solver
    real(c_double) :: u(3)
    integer :: negative, zero, positive
    integer, allocatable :: rows(:)
    u = 0
    call held%create(team, [1, 3, 3, 3], [1, 2], [4d0, 1d0], one_triangle=.true.)
    call solver%create(team, 'direct')
    call solver%set_up(held)
    call solver%solve([0d0, 2d0, 0d0], u)
    call expect(all(abs(u - [2, -8, 0]) < 1d-13), 'the direct solution')
    call solver%get_inertia(negative, zero, positive)
    call solver%get_null_pivots(rows)
    call expect(all([negative, zero, positive] == 1) .and. all(rows == [3]), 'the inertia and the null pivots')
    call solver%destroy()
    call held%destroy()
  end subroutine

  subroutine test_matrices()
    type(modalith_matrix) :: matrix
    real(c_double) :: y(2, n)
    call matrix%create(team, int(starts - 1, c_int64_t), int(columns - 1, c_int64_t), values, one_triangle=.true., &
                       zero_based=.true.)
    y = 7
    call matrix%multiply(sag, y(1, :))
    call expect(all(abs(y(1, :) - 1) < 1d-10 .and. abs(y(2, :) - 7) < 1d-10), 'a product into a strided section')
    call matrix%multiply(sag, y(1, 2:), status)
    call expect_failure(MODALITH_USAGE, '')
    call matrix%destroy()

    call matrix%create(team, [1, 2], [1], [2d0, 1d0, 1d0, 3d0], block_size=2)
    call matrix%multiply([1d0, 10d0], y(:, 1))
    call expect(all(abs(y(:, 1) - [12, 31]) < 1d-12), 'a product in blocks')
    call matrix%destroy()

    call matrix%create(team, starts, columns, values(2:), status=status)
    call expect_failure(MODALITH_USAGE, 'starts')
    call matrix%create(team, starts, columns + 1, values, status=status)
    call expect_failure(MODALITH_USAGE, 'column')
  end subroutine

  subroutine test_solver(method)
    character(*), intent(in) :: method
    type(modalith_solver) :: solver
    real(c_double) :: load(n), u(n)
    integer, target :: calls
    integer :: iterations
    call solver%set_up(chain, status)
    call expect_failure(MODALITH_USAGE, 'null')
    call solver%create(team, method)
    call solver%set_option('colour', 'red', status)
    call expect_failure(MODALITH_USAGE, 'colour')
    call solver%set_coordinates(reshape([(1d0 * i, 0d0, i = 1, n)], [2, n]))
    load = 1
    call solver%add_near_nullspace(load)
    if (method == 'cgcg') call solver%set_subdomains([(merge(1, 2, i <= 50), i = 1, n)])
    if (method == 'symsor') call solver%set_orbits([1, 2], [1], status)
    if (method == 'symsor') call expect_failure(MODALITH_USAGE, 'length')
    if (method == 'symsor') call solver%set_orbits([(i, i = 1, n)], mirrored=[(n + 1 - i, i = 1, n)])
    call solver%set_up(chain)

    u = 0
    calls = 0
    call solver%set_progress(cancel, c_loc(calls))
    call solver%solve(load, u, status=status)
    call expect_failure(MODALITH_CANCELLED, 'callback')
    call solver%set_progress()
    call solver%solve(load, u, iterations)
    call expect(calls == 1 .and. iterations > 0 .and. all(abs(u - sag) < 1d-3), 'the sag by ' // method)
    call solver%describe(text)
    call expect(index(text, 'subdomains: 2') + index(text, 'symmetry: D1') > 0, 'a description: ' // text)
    call solver%destroy()
  end subroutine

  subroutine test_modes()
    type(modalith_eigensolver) :: solver
    type(modalith_matrix) :: mass
    real(c_double), allocatable :: found(:), errors(:)
    real(c_double) :: known(4), x(n)
    integer :: modes
    known = [(2 - 2 * cos(i * pi / (n + 1)), i = 1, 4)]
    call solver%create(team)
    call solver%get_values(found, status=status)
    call expect_failure(MODALITH_USAGE, 'solve first')
    call solver%solve(chain, mass, status=status)
    call expect_failure(MODALITH_USAGE, 'null')

    call solver%set_option('max_frequency', sqrt(1.1d0 * known(4)) / (2 * pi))
    call solver%set_option('sturm_check', .true.)
    call solver%solve(chain, modes=modes)
    call solver%get_values(found, errors)
    call expect(modes == 4 .and. size(found) == 4 .and. size(errors) == 4, 'the number of modes')
    call expect(all(abs(found / known - 1) < 1d-9 .and. errors < 1d-8), 'the eigenvalues')
    call solver%get_vector(1, x)
    call expect(all(abs(abs(x) - [(sin(i * pi / (n + 1)), i = 1, n)] * sqrt(2d0 / (n + 1))) < 1d-6), 'the first mode')
    call solver%get_vector(5, x, status)
    call expect_failure(MODALITH_USAGE, 'mode')
    call solver%set_recovery_rows([n, 2])
    call solver%solve(chain)
    call solver%get_vector(1, x(:2))
    call expect(all(abs(abs(x(:2)) - sin([1, 2] * pi / (n + 1)) * sqrt(2d0 / (n + 1))) < 1d-6), 'the recovered rows')
    call chain%sturm_count(1.1d0 * known(3), modes)
    call expect(modes == 3, 'the Sturm count')
    call solver%destroy()
  end subroutine

  subroutine test_operator()
    type(modalith_operator) :: op
    type(modalith_matrix) :: matrix
    real(c_double), allocatable :: load(:), u(:), y(:)
    real(c_double) :: value_error, gradient_error, at(1, 2)
    integer :: rows, file
    call op%create(team)
    call op%set_option('cells', '2,2')
    call op%set_option('tolerance', 1d-12)
    call op%set_cell_degrees(reshape([3, 3, 4, 3, 3, 3, 3, 5], [2, 4]))
    call op%set_coefficient('diffusion', diffusion)
    call op%set_up(rows)
    allocate(load(rows), u(rows), y(rows), source=0d0)
    call op%compute_load(load, source, boundary=exact)
    call op%solve(load, u)
    call op%compute_errors(u, exact, value_error, gradient, gradient_error, boundary=exact)
    call expect(value_error < 1d-10 .and. gradient_error < 1d-9, 'the error norms')
    call op%evaluate(u, reshape([0.3d0, 0.6d0, 0.5d0, 0.1d0], [2, 2]), at, boundary=exact)
    call expect(all(abs(at(1, :) - [0.69d0, 0.35d0]) < 1d-10), 'the values at points')
    call op%multiply(u, y)
    call expect(all(abs(y - load) < 1d-9), 'the product')
    call op%get_diagonal(y)
    call expect(all(y > 0), 'the diagonal')
    call op%assemble(matrix)
    call matrix%multiply(u, y)
    call expect(all(abs(y - load) < 1d-9), 'the assembled product')
    call op%write_vtu(u, 'test_fortran.vtu  ', boundary=exact)
    open (newunit=file, file='test_fortran.vtu', status='old')
    close (file, status='delete')
    call matrix%destroy()
    call op%destroy()
  end subroutine
end program
