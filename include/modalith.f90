! modalith for Fortran 2018. Compile this file with your program; docs/api.md is its guide.
!
! What each call does, and which are collective, is as for its namesake in modalith.h, except that indices and modes
! count from 1. The last argument, status, is optional: without it, a failure stops the program with its message.
! An object is a handle: assignment does not copy what it stands for, and destroy frees that.

!> The functions of modalith.h. Only the module modalith, below, uses them.
module modalith_c_functions
  use, intrinsic :: iso_c_binding
  implicit none

  interface
    type(c_ptr) function c_version() bind(c, name='modalith_version')
      import
    end function

    type(c_ptr) function c_message() bind(c, name='modalith_message')
      import
    end function

    integer(c_int) function c_team_create(communicator, threads, team) bind(c, name='modalith_team_create')
      import
      type(c_ptr), value :: communicator
      integer(c_int), value :: threads
      type(c_ptr), intent(out) :: team
    end function

    integer(c_int) function c_team_create_fortran(communicator, threads, team) &
        bind(c, name='modalith_team_create_fortran')
      import
      integer(c_int), value :: communicator, threads
      type(c_ptr), intent(out) :: team
    end function

    integer(c_int) function c_matrix_create(team, rows, entries, block_size, flags, starts, columns, values, &
        matrix) &
        bind(c, name='modalith_matrix_create')
      import
      type(c_ptr), value :: team
      integer(c_int64_t), value :: rows, entries
      integer(c_int), value :: block_size, flags
      integer(c_int32_t), intent(in) :: starts(*), columns(*)
      real(c_double), intent(in) :: values(*)
      type(c_ptr), intent(out) :: matrix
    end function

    integer(c_int) function c_matrix_create_64(team, rows, entries, block_size, flags, starts, columns, values, &
        matrix) &
        bind(c, name='modalith_matrix_create_64')
      import
      type(c_ptr), value :: team
      integer(c_int64_t), value :: rows, entries
      integer(c_int), value :: block_size, flags
      integer(c_int64_t), intent(in) :: starts(*), columns(*)
      real(c_double), intent(in) :: values(*)
      type(c_ptr), intent(out) :: matrix
    end function

    integer(c_int) function c_matrix_create_frontistr(team, n, np, ndof, d, al, au, index_l, item_l, index_u, item_u, &
        n_neighbor_pe, neighbor_pe, import_index, import_item, export_index, export_item, matrix) &
        bind(c, name='modalith_matrix_create_frontistr')
      import
      type(c_ptr), value :: team
      integer(c_int32_t), value :: n, np, ndof, n_neighbor_pe
      real(c_double), intent(in) :: d(*)
      real(c_double), intent(in), optional :: al(*), au(*)
      integer(c_int32_t), intent(in) :: index_l(*), index_u(*)
      integer(c_int32_t), intent(in), optional :: item_l(*), item_u(*)
      type(c_ptr), value :: neighbor_pe, import_index, import_item, export_index, export_item
      type(c_ptr), intent(out) :: matrix
    end function

    integer(c_int) function c_sturm_count(stiffness, mass, value, count) bind(c, name='modalith_sturm_count')
      import
      type(c_ptr), value :: stiffness, mass
      real(c_double), value :: value
      integer(c_int64_t), intent(inout) :: count
    end function

    integer(c_int) function c_solver_create(team, method, solver) bind(c, name='modalith_solver_create')
      import
      type(c_ptr), value :: team
      character(kind=c_char), intent(in) :: method(*)
      type(c_ptr), intent(out) :: solver
    end function

    integer(c_int) function c_solver_set_coordinates(solver, dimension, nodes, coordinates) &
        bind(c, name='modalith_solver_set_coordinates')
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: dimension
      integer(c_int64_t), value :: nodes
      real(c_double), intent(in) :: coordinates(*)
    end function

    integer(c_int) function c_solver_add_near_nullspace(solver, n, vector) &
        bind(c, name='modalith_solver_add_near_nullspace')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: vector(*)
    end function

    integer(c_int) function c_solver_set_subdomains(solver, n, labels) bind(c, name='modalith_solver_set_subdomains')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), intent(in) :: labels(*)
    end function

    integer(c_int) function c_solver_set_orbits(solver, n, rotated, mirrored) bind(c, name='modalith_solver_set_orbits')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), intent(in) :: rotated(*)
      integer(c_int64_t), intent(in), optional :: mirrored(*)
    end function

    integer(c_int) function c_solver_set_up(solver, matrix) bind(c, name='modalith_solver_set_up')
      import
      type(c_ptr), value :: solver, matrix
    end function

    integer(c_int) function c_eigensolver_set_recovery_rows(eigensolver, n, rows) &
        bind(c, name='modalith_eigensolver_set_recovery_rows')
      import
      type(c_ptr), value :: eigensolver
      integer(c_int64_t), value :: n
      integer(c_int64_t), intent(in) :: rows(*)
    end function

    integer(c_int) function c_eigensolver_solve(eigensolver, stiffness, mass, modes) &
        bind(c, name='modalith_eigensolver_solve')
      import
      type(c_ptr), value :: eigensolver, stiffness, mass
      integer(c_int64_t), intent(inout) :: modes
    end function

    integer(c_int) function c_eigensolver_get_values(eigensolver, modes, values, errors) &
        bind(c, name='modalith_eigensolver_get_values')
      import
      type(c_ptr), value :: eigensolver
      integer(c_int64_t), value :: modes
      real(c_double), intent(inout) :: values(*)
      real(c_double), intent(inout), optional :: errors(*)
    end function

    integer(c_int) function c_eigensolver_get_vector(eigensolver, mode, n, vector) &
        bind(c, name='modalith_eigensolver_get_vector')
      import
      type(c_ptr), value :: eigensolver
      integer(c_int64_t), value :: mode, n
      real(c_double), intent(inout) :: vector(*)
    end function

    integer(c_int) function c_operator_set_coefficient(op, name, coefficient, context) &
        bind(c, name='modalith_operator_set_coefficient')
      import
      type(c_ptr), value :: op, context
      character(kind=c_char), intent(in) :: name(*)
      type(c_funptr), value :: coefficient
    end function

    integer(c_int) function c_operator_set_cell_degrees(op, n, degrees) &
        bind(c, name='modalith_operator_set_cell_degrees')
      import
      type(c_ptr), value :: op
      integer(c_int64_t), value :: n
      integer(c_int32_t), intent(in) :: degrees(*)
    end function

    integer(c_int) function c_operator_set_up(op, rows) bind(c, name='modalith_operator_set_up')
      import
      type(c_ptr), value :: op
      integer(c_int64_t), intent(inout) :: rows
    end function

    integer(c_int) function c_operator_get_diagonal(op, n, diagonal) bind(c, name='modalith_operator_get_diagonal')
      import
      type(c_ptr), value :: op
      integer(c_int64_t), value :: n
      real(c_double), intent(inout) :: diagonal(*)
    end function

    integer(c_int) function c_operator_compute_load(op, source, boundary, flux, context, n, load) &
        bind(c, name='modalith_operator_compute_load')
      import
      type(c_ptr), value :: op, context
      type(c_funptr), value :: source, boundary, flux
      integer(c_int64_t), value :: n
      real(c_double), intent(inout) :: load(*)
    end function

    integer(c_int) function c_operator_evaluate(op, n, u, boundary, context, count, points, room, values) &
        bind(c, name='modalith_operator_evaluate')
      import
      type(c_ptr), value :: op, context
      integer(c_int64_t), value :: n, count, room
      real(c_double), intent(in) :: u(*), points(*)
      type(c_funptr), value :: boundary
      real(c_double), intent(inout) :: values(*)
    end function

    integer(c_int) function c_operator_compute_errors(op, n, u, boundary, exact, gradient, context, value_error, &
        gradient_error) &
        bind(c, name='modalith_operator_compute_errors')
      import
      type(c_ptr), value :: op, context
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: u(*)
      type(c_funptr), value :: boundary, exact, gradient
      real(c_double), intent(inout), optional :: value_error, gradient_error
    end function

    integer(c_int) function c_operator_write_vtu(op, n, u, boundary, context, path) &
        bind(c, name='modalith_operator_write_vtu')
      import
      type(c_ptr), value :: op, context
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: u(*)
      type(c_funptr), value :: boundary
      character(kind=c_char), intent(in) :: path(*)
    end function

    integer(c_int) function c_eigensolver_create(team, object) bind(c, name='modalith_eigensolver_create')
      import
      type(c_ptr), value :: team
      type(c_ptr), intent(out) :: object
    end function

    integer(c_int) function c_operator_create(team, object) bind(c, name='modalith_operator_create')
      import
      type(c_ptr), value :: team
      type(c_ptr), intent(out) :: object
    end function

    integer(c_int) function c_operator_assemble(op, matrix) bind(c, name='modalith_operator_assemble')
      import
      type(c_ptr), value :: op
      type(c_ptr), intent(out) :: matrix
    end function

    integer(c_int) function c_matrix_multiply(object, n, x, y) bind(c, name='modalith_matrix_multiply')
      import
      type(c_ptr), value :: object
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: x(*)
      real(c_double), intent(inout) :: y(*)
    end function

    integer(c_int) function c_operator_multiply(object, n, x, y) bind(c, name='modalith_operator_multiply')
      import
      type(c_ptr), value :: object
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: x(*)
      real(c_double), intent(inout) :: y(*)
    end function

    integer(c_int) function c_solver_solve(object, n, load, solution, iterations) bind(c, name='modalith_solver_solve')
      import
      type(c_ptr), value :: object
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: load(*)
      real(c_double), intent(inout) :: solution(*)
      integer(c_int64_t), intent(inout) :: iterations
    end function

    integer(c_int) function c_solver_get_inertia(solver, negative, zero, positive) &
        bind(c, name='modalith_solver_get_inertia')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), intent(inout) :: negative, zero, positive
    end function

    integer(c_int) function c_solver_get_null_pivots(solver, zero, rows) bind(c, name='modalith_solver_get_null_pivots')
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: zero
      integer(c_int64_t), intent(inout) :: rows(*)
    end function

    integer(c_int) function c_operator_solve(object, n, load, solution, iterations) &
        bind(c, name='modalith_operator_solve')
      import
      type(c_ptr), value :: object
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: load(*)
      real(c_double), intent(inout) :: solution(*)
      integer(c_int64_t), intent(inout) :: iterations
    end function

    integer(c_int) function c_solver_set_option(object, name, value) bind(c, name='modalith_solver_set_option')
      import
      type(c_ptr), value :: object
      character(kind=c_char), intent(in) :: name(*), value(*)
    end function

    integer(c_int) function c_solver_set_progress(object, callback, context) &
        bind(c, name='modalith_solver_set_progress')
      import
      type(c_ptr), value :: object, context
      type(c_funptr), value :: callback
    end function

    integer(c_int) function c_solver_describe(object, description) bind(c, name='modalith_solver_describe')
      import
      type(c_ptr), value :: object
      type(c_ptr), intent(inout) :: description
    end function

    integer(c_int) function c_eigensolver_set_option(object, name, value) &
        bind(c, name='modalith_eigensolver_set_option')
      import
      type(c_ptr), value :: object
      character(kind=c_char), intent(in) :: name(*), value(*)
    end function

    integer(c_int) function c_eigensolver_set_progress(object, callback, context) &
        bind(c, name='modalith_eigensolver_set_progress')
      import
      type(c_ptr), value :: object, context
      type(c_funptr), value :: callback
    end function

    integer(c_int) function c_eigensolver_describe(object, description) bind(c, name='modalith_eigensolver_describe')
      import
      type(c_ptr), value :: object
      type(c_ptr), intent(inout) :: description
    end function

    integer(c_int) function c_operator_set_option(object, name, value) bind(c, name='modalith_operator_set_option')
      import
      type(c_ptr), value :: object
      character(kind=c_char), intent(in) :: name(*), value(*)
    end function

    integer(c_int) function c_operator_set_progress(object, callback, context) &
        bind(c, name='modalith_operator_set_progress')
      import
      type(c_ptr), value :: object, context
      type(c_funptr), value :: callback
    end function

    integer(c_int) function c_operator_describe(object, description) bind(c, name='modalith_operator_describe')
      import
      type(c_ptr), value :: object
      type(c_ptr), intent(inout) :: description
    end function

    subroutine c_team_destroy(object) bind(c, name='modalith_team_destroy')
      import
      type(c_ptr), value :: object
    end subroutine

    subroutine c_matrix_destroy(object) bind(c, name='modalith_matrix_destroy')
      import
      type(c_ptr), value :: object
    end subroutine

    subroutine c_solver_destroy(object) bind(c, name='modalith_solver_destroy')
      import
      type(c_ptr), value :: object
    end subroutine

    subroutine c_eigensolver_destroy(object) bind(c, name='modalith_eigensolver_destroy')
      import
      type(c_ptr), value :: object
    end subroutine

    subroutine c_operator_destroy(object) bind(c, name='modalith_operator_destroy')
      import
      type(c_ptr), value :: object
    end subroutine

    integer(c_size_t) function c_strlen(text) bind(c, name='strlen')
      import
      type(c_ptr), value :: text
    end function
  end interface
end module

!> The types that a program uses.
module modalith
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  use modalith_c_functions
  implicit none
  private

  public :: modalith_version, modalith_message, modalith_progress, modalith_function

  integer, parameter, public :: MODALITH_OK = 0, MODALITH_USAGE = 1, MODALITH_INPUT = 2, MODALITH_NO_CONVERGENCE = 3, &
                                MODALITH_MEMORY = 4, MODALITH_CANCELLED = 5, MODALITH_BUG = 6
  integer(c_int), parameter :: ONE_BASED_FLAG = 1, ONE_TRIANGLE_FLAG = 2

  !> The ranks and threads that work together.
  type, public :: modalith_team
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: create => team_create
    procedure :: destroy => team_destroy
  end type

  !> A symmetric sparse matrix. Each rank has consecutive rows, in the order of the ranks.
  type, public :: modalith_matrix
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure, private :: matrix_create_32, matrix_create_64
    generic :: create => matrix_create_32, matrix_create_64
    procedure :: create_frontistr => matrix_create_frontistr
    procedure :: create_diagonal => matrix_create_diagonal
    procedure :: multiply => matrix_multiply
    procedure :: sturm_count => matrix_sturm_count
    procedure :: destroy => matrix_destroy
  end type

  !> Where C finds an exchange table: in the caller's array, or in a copy without strides.
  type :: table
    type(c_ptr) :: address = c_null_ptr
    integer(c_int32_t), allocatable :: copy(:)
  end type

  !> What the objects with options have in common.
  type, abstract :: configurable
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure, private :: set_text, set_integer, set_real, set_logical
    generic :: set_option => set_text, set_integer, set_real, set_logical
    procedure :: set_progress
    procedure :: describe
    procedure :: destroy
  end type

  !> A solver of K u = f.
  type, public, extends(configurable) :: modalith_solver
  contains
    procedure :: create => solver_create
    procedure :: set_coordinates => solver_set_coordinates
    procedure :: add_near_nullspace => solver_add_near_nullspace
    procedure :: set_subdomains => solver_set_subdomains
    procedure :: set_orbits => solver_set_orbits
    procedure :: set_up => solver_set_up
    procedure :: solve => solver_solve
    procedure :: get_inertia => solver_get_inertia
    procedure :: get_null_pivots => solver_get_null_pivots
  end type

  !> A solver of K x = lambda M x, which keeps its modes.
  type, public, extends(configurable) :: modalith_eigensolver
    integer(c_int64_t), private :: modes = 0
  contains
    procedure :: create => eigensolver_create
    procedure :: set_recovery_rows => eigensolver_set_recovery_rows
    procedure :: solve => eigensolver_solve
    procedure :: get_values => eigensolver_get_values
    procedure :: get_vector => eigensolver_get_vector
  end type

  !> A matrix-free operator of high order on box elements.
  type, public, extends(configurable) :: modalith_operator
  contains
    procedure :: create => operator_create
    procedure :: set_coefficient => operator_set_coefficient
    procedure :: set_cell_degrees => operator_set_cell_degrees
    procedure :: set_up => operator_set_up
    procedure :: multiply => operator_multiply
    procedure :: get_diagonal => operator_get_diagonal
    procedure :: assemble => operator_assemble
    procedure :: compute_load => operator_compute_load
    procedure :: solve => operator_solve
    procedure :: evaluate => operator_evaluate
    procedure :: compute_errors => operator_compute_errors
    procedure :: write_vtu => operator_write_vtu
  end type

  abstract interface
    !> Is told each iteration and its relative error. Returns nonzero to cancel.
    integer(c_int) function modalith_progress(iteration, error, context) bind(c)
      import
      integer(c_int64_t), value :: iteration
      real(c_double), value :: error
      type(c_ptr), value :: context
    end function

    !> A function of a point. The index counts from 0, as in C.
    real(c_double) function modalith_function(point, index, context) bind(c)
      import
      real(c_double), intent(in) :: point(3)
      integer(c_int), value :: index
      type(c_ptr), value :: context
    end function
  end interface

contains

  !> The library's version, as "MAJOR.MINOR.PATCH".
  function modalith_version() result(text)
    character(:), allocatable :: text
    call from_c(c_version(), text)
  end function

  !> The cause and cure of this thread's last failure.
  function modalith_message() result(text)
    character(:), allocatable :: text
    call from_c(c_message(), text)
  end function

  ! Teams

  !> communicator is an integer handle, which mpi_f08 keeps in comm%mpi_val. Without it, this process works alone.
  subroutine team_create(self, communicator, threads, status)
    class(modalith_team), intent(inout) :: self
    integer, intent(in), optional :: communicator, threads
    integer, intent(out), optional :: status
    if (present(communicator)) then
      call check(c_team_create_fortran(int(communicator, c_int), given_or(threads, 0), self%handle), status)
    else
      call check(c_team_create(c_null_ptr, given_or(threads, 0), self%handle), status)
    end if
  end subroutine

  subroutine team_destroy(self)
    class(modalith_team), intent(inout) :: self
    call c_team_destroy(self%handle)
    self%handle = c_null_ptr
  end subroutine

  ! Matrices

  !> Copies this rank's rows of a CSR or block CSR matrix. starts and columns count from 1, unless zero_based.
  subroutine matrix_create_32(self, team, starts, columns, values, block_size, one_triangle, zero_based, status)
    class(modalith_matrix), intent(inout) :: self
    type(modalith_team), intent(in) :: team
    integer(c_int32_t), intent(in) :: starts(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(in), optional :: block_size
    logical, intent(in), optional :: one_triangle, zero_based
    integer, intent(out), optional :: status
    call check(c_matrix_create(team%handle, size(starts, kind=c_int64_t) - 1, &
                 whole_blocks(size(columns, kind=c_int64_t), values, block_size), given_or(block_size, 1), &
                 flags(one_triangle, zero_based), starts, columns, values, self%handle), status)
  end subroutine

  subroutine matrix_create_64(self, team, starts, columns, values, block_size, one_triangle, zero_based, status)
    class(modalith_matrix), intent(inout) :: self
    type(modalith_team), intent(in) :: team
    integer(c_int64_t), intent(in) :: starts(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(in), optional :: block_size
    logical, intent(in), optional :: one_triangle, zero_based
    integer, intent(out), optional :: status
    call check(c_matrix_create_64(team%handle, size(starts, kind=c_int64_t) - 1, &
                 whole_blocks(size(columns, kind=c_int64_t), values, block_size), given_or(block_size, 1), &
                 flags(one_triangle, zero_based), starts, columns, values, self%handle), status)
  end subroutine

  !> Copies the members of FrontISTR's hecmwST_matrix, and the exchange tables of its hecmwST_local_mesh. An array
  !> that would be empty may be absent, and an exchange table may be a disassociated pointer too; FrontISTR always
  !> allocates the others. The matrix has the rows of the n internal nodes.
  subroutine matrix_create_frontistr(self, team, n, np, ndof, d, al, au, index_l, item_l, index_u, item_u, &
                                     n_neighbor_pe, neighbor_pe, import_index, import_item, export_index, export_item, &
                                     status)
    class(modalith_matrix), intent(inout) :: self
    type(modalith_team), intent(in) :: team
    integer(c_int32_t), intent(in) :: n, np, ndof, index_l(0:*), index_u(0:*)
    real(c_double), intent(in) :: d(*)
    real(c_double), intent(in), optional :: al(*), au(*)
    integer(c_int32_t), intent(in), optional :: item_l(*), item_u(*), n_neighbor_pe
    ! The tables have assumed rank, which takes all that an assumed size does. For an assumed size the caller packs its
    ! argument, and gfortran does so even for a disassociated pointer.
    integer(c_int32_t), intent(in), optional, target :: neighbor_pe(..), import_index(..), import_item(..)
    integer(c_int32_t), intent(in), optional, target :: export_index(..), export_item(..)
    integer, intent(out), optional :: status
    type(table), target :: tables(5)
    call locate(neighbor_pe, tables(1))
    call locate(import_index, tables(2))
    call locate(import_item, tables(3))
    call locate(export_index, tables(4))
    call locate(export_item, tables(5))
    call check(c_matrix_create_frontistr(team%handle, n, np, ndof, d, al, au, index_l, item_l, index_u, item_u, &
                                         given_or(n_neighbor_pe, 0), tables(1)%address, tables(2)%address, &
                                         tables(3)%address, tables(4)%address, tables(5)%address, self%handle), status)
  end subroutine

  !> A section with strides must have rank 1. Otherwise it counts as absent, which the library refuses if it is needed.
  subroutine locate(array, found)
    integer(c_int32_t), intent(in), optional, target :: array(..)
    type(table), intent(out), target :: found
    ! Before Fortran 2018 no statement can index an array of assumed rank. But a bind(c) procedure receives the same
    ! descriptor for it as for an assumed shape, so copy_section is called through this interface.
    abstract interface
      subroutine copy_any_rank(section, copy) bind(c)
        import
        integer(c_int32_t), intent(in) :: section(..)
        integer(c_int32_t), intent(out) :: copy(*)
      end subroutine
    end interface
    procedure(copy_any_rank), pointer :: copy
    if (.not. present(array)) return
    if (rank(array) == 0) then
      found%address = c_loc(array)
    else if (is_contiguous(array)) then
      found%address = c_loc(array)
    else if (rank(array) == 1 .and. size(array) > 0) then
      allocate(found%copy(size(array)))
      call c_f_procpointer(c_funloc(copy_section), copy)
      call copy(array, found%copy)
      found%address = c_loc(found%copy)
    end if
  end subroutine

  subroutine copy_section(section, copy) bind(c, name='')
    integer(c_int32_t), intent(in) :: section(:)
    integer(c_int32_t), intent(out) :: copy(*)
    copy(:size(section)) = section
  end subroutine

  !> A diagonal matrix, such as a lumped mass, from the entries of this rank's rows.
  subroutine matrix_create_diagonal(self, team, diagonal, status)
    class(modalith_matrix), intent(inout) :: self
    type(modalith_team), intent(in) :: team
    real(c_double), intent(in) :: diagonal(:)
    integer, intent(out), optional :: status
    integer(c_int32_t), allocatable :: empty(:)
    integer(c_int32_t) :: n
    ! FrontISTR's layout numbers rows locally, so the rows of the other ranks need not be counted here.
    n = size(diagonal, kind=c_int32_t)
    allocate(empty(0:n), source=0_c_int32_t)
    call self%create_frontistr(team, n, n, 1_c_int32_t, diagonal, index_l=empty, index_u=empty, status=status)
  end subroutine

  subroutine matrix_multiply(self, x, y, status)
    class(modalith_matrix), intent(in) :: self
    real(c_double), intent(in) :: x(:)
    real(c_double), intent(inout) :: y(:)
    integer, intent(out), optional :: status
    call check(c_matrix_multiply(self%handle, min(length(x), length(y)), x, y), status)
  end subroutine

  !> How many eigenvalues lie below value, with this matrix as the stiffness.
  subroutine matrix_sturm_count(self, value, count, mass, status)
    class(modalith_matrix), intent(in) :: self
    real(c_double), intent(in) :: value
    integer, intent(out) :: count
    type(modalith_matrix), intent(in), optional :: mass
    integer, intent(out), optional :: status
    integer(c_int64_t) :: found
    found = 0
    call check(c_sturm_count(stiffness_handle(self, mass), mass_handle(mass), value, found), status)
    count = int(found)
  end subroutine

  subroutine matrix_destroy(self)
    class(modalith_matrix), intent(inout) :: self
    call c_matrix_destroy(self%handle)
    self%handle = c_null_ptr
  end subroutine

  ! Options, progress and descriptions

  subroutine set_text(self, name, value, status)
    class(configurable), intent(inout) :: self
    character(*), intent(in) :: name, value
    integer, intent(out), optional :: status
    select type (self)
    class is (modalith_solver)
      call check(c_solver_set_option(self%handle, to_c(name), to_c(value)), status)
    class is (modalith_eigensolver)
      call check(c_eigensolver_set_option(self%handle, to_c(name), to_c(value)), status)
    class is (modalith_operator)
      call check(c_operator_set_option(self%handle, to_c(name), to_c(value)), status)
    end select
  end subroutine

  subroutine set_integer(self, name, value, status)
    class(configurable), intent(inout) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: value
    integer, intent(out), optional :: status
    character(32) :: text
    write (text, '(i0)') value
    call set_text(self, name, text, status)
  end subroutine

  subroutine set_real(self, name, value, status)
    class(configurable), intent(inout) :: self
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value
    integer, intent(out), optional :: status
    character(32) :: text
    write (text, '(es25.16e3)') value
    call set_text(self, name, adjustl(text), status)
  end subroutine

  subroutine set_logical(self, name, value, status)
    class(configurable), intent(inout) :: self
    character(*), intent(in) :: name
    logical, intent(in) :: value
    integer, intent(out), optional :: status
    call set_text(self, name, merge('yes', 'no ', value), status)
  end subroutine

  !> Without a callback, removes the present one.
  subroutine set_progress(self, callback, context, status)
    class(configurable), intent(inout) :: self
    procedure(modalith_progress), optional :: callback
    type(c_ptr), intent(in), optional :: context
    integer, intent(out), optional :: status
    type(c_funptr) :: address
    address = c_null_funptr
    if (present(callback)) address = c_funloc(callback)
    select type (self)
    class is (modalith_solver)
      call check(c_solver_set_progress(self%handle, address, or_null(context)), status)
    class is (modalith_eigensolver)
      call check(c_eigensolver_set_progress(self%handle, address, or_null(context)), status)
    class is (modalith_operator)
      call check(c_operator_set_progress(self%handle, address, or_null(context)), status)
    end select
  end subroutine

  !> What was found and chosen, in lines that end in new_line('a').
  subroutine describe(self, description, status)
    class(configurable), intent(in) :: self
    character(:), allocatable, intent(out) :: description
    integer, intent(out), optional :: status
    type(c_ptr) :: text
    text = c_null_ptr
    select type (self)
    class is (modalith_solver)
      call check(c_solver_describe(self%handle, text), status)
    class is (modalith_eigensolver)
      call check(c_eigensolver_describe(self%handle, text), status)
    class is (modalith_operator)
      call check(c_operator_describe(self%handle, text), status)
    end select
    call from_c(text, description)
  end subroutine

  subroutine destroy(self)
    class(configurable), intent(inout) :: self
    select type (self)
    class is (modalith_solver)
      call c_solver_destroy(self%handle)
    class is (modalith_eigensolver)
      call c_eigensolver_destroy(self%handle)
    class is (modalith_operator)
      call c_operator_destroy(self%handle)
    end select
    self%handle = c_null_ptr
  end subroutine

  ! Static solutions

  !> method is 'cgcg' or 'symsor'.
  subroutine solver_create(self, team, method, status)
    class(modalith_solver), intent(inout) :: self
    type(modalith_team), intent(in) :: team
    character(*), intent(in) :: method
    integer, intent(out), optional :: status
    call check(c_solver_create(team%handle, to_c(method), self%handle), status)
  end subroutine

  !> coordinates(:, i) is the position of this rank's node i.
  subroutine solver_set_coordinates(self, coordinates, status)
    class(modalith_solver), intent(inout) :: self
    real(c_double), intent(in) :: coordinates(:, :)
    integer, intent(out), optional :: status
    call check(c_solver_set_coordinates(self%handle, size(coordinates, 1, c_int), size(coordinates, 2, c_int64_t), &
                                        coordinates), status)
  end subroutine

  subroutine solver_add_near_nullspace(self, vector, status)
    class(modalith_solver), intent(inout) :: self
    real(c_double), intent(in) :: vector(:)
    integer, intent(out), optional :: status
    call check(c_solver_add_near_nullspace(self%handle, length(vector), vector), status)
  end subroutine

  subroutine solver_set_subdomains(self, labels, status)
    class(modalith_solver), intent(inout) :: self
    integer, intent(in) :: labels(:)
    integer, intent(out), optional :: status
    call check(c_solver_set_subdomains(self%handle, size(labels, kind=c_int64_t), int(labels, c_int64_t)), status)
  end subroutine

  !> The images are global nodes, counted from 1. mirrored is absent or empty, or as long as rotated.
  subroutine solver_set_orbits(self, rotated, mirrored, status)
    class(modalith_solver), intent(inout) :: self
    integer, intent(in) :: rotated(:)
    integer, intent(in), optional :: mirrored(:)
    integer, intent(out), optional :: status
    integer(c_int64_t) :: nodes, mirror_images
    nodes = size(rotated, kind=c_int64_t)
    mirror_images = 0
    if (present(mirrored)) mirror_images = size(mirrored, kind=c_int64_t)
    if (mirror_images == 0) then
      call check(c_solver_set_orbits(self%handle, nodes, rotated - 1_c_int64_t), status)
    else
      ! Lists of different lengths get a negative one, which the library refuses on all ranks.
      if (mirror_images /= nodes) nodes = -1
      call check(c_solver_set_orbits(self%handle, nodes, rotated - 1_c_int64_t, mirrored - 1_c_int64_t), status)
    end if
  end subroutine

  subroutine solver_set_up(self, matrix, status)
    class(modalith_solver), intent(inout) :: self
    type(modalith_matrix), intent(in) :: matrix
    integer, intent(out), optional :: status
    call check(c_solver_set_up(self%handle, matrix%handle), status)
  end subroutine

  !> solution holds the initial guess, and changes only on success.
  subroutine solver_solve(self, load, solution, iterations, status)
    class(modalith_solver), intent(inout) :: self
    real(c_double), intent(in) :: load(:)
    real(c_double), intent(inout) :: solution(:)
    integer, intent(out), optional :: iterations, status
    integer(c_int64_t) :: taken
    taken = 0
    call check(c_solver_solve(self%handle, min(length(load), length(solution)), load, solution, taken), status)
    if (present(iterations)) iterations = int(taken)
  end subroutine

  !> For the method 'direct': how many eigenvalues of the matrix have each sign.
  subroutine solver_get_inertia(self, negative, zero, positive, status)
    class(modalith_solver), intent(in) :: self
    integer, intent(out), optional :: negative, zero, positive, status
    integer(c_int64_t) :: counts(3)
    counts = 0
    call check(c_solver_get_inertia(self%handle, counts(1), counts(2), counts(3)), status)
    if (present(negative)) negative = int(counts(1))
    if (present(zero)) zero = int(counts(2))
    if (present(positive)) positive = int(counts(3))
  end subroutine

  !> For the method 'direct': allocates and fills the global rows of the null pivots, counted from 1.
  subroutine solver_get_null_pivots(self, rows, status)
    class(modalith_solver), intent(in) :: self
    integer, allocatable, intent(out) :: rows(:)
    integer, intent(out), optional :: status
    integer(c_int64_t), allocatable :: from_zero(:)
    integer :: zero
    call self%get_inertia(zero=zero, status=status)
    allocate(from_zero(zero), source=0_c_int64_t)
    call check(c_solver_get_null_pivots(self%handle, size(from_zero, kind=c_int64_t), from_zero), status)
    rows = int(from_zero) + 1
  end subroutine

  ! Modes

  subroutine eigensolver_create(self, team, status)
    class(modalith_eigensolver), intent(inout) :: self
    type(modalith_team), intent(in) :: team
    integer, intent(out), optional :: status
    self%modes = 0
    call check(c_eigensolver_create(team%handle, self%handle), status)
  end subroutine

  !> The rows are global, and counted from 1. The text of the option recovery_rows counts from 0, as in every language.
  subroutine eigensolver_set_recovery_rows(self, rows, status)
    class(modalith_eigensolver), intent(inout) :: self
    integer, intent(in) :: rows(:)
    integer, intent(out), optional :: status
    call check(c_eigensolver_set_recovery_rows(self%handle, size(rows, kind=c_int64_t), rows - 1_c_int64_t), status)
  end subroutine

  !> Without a mass, M is the identity. modes gets their number.
  subroutine eigensolver_solve(self, stiffness, mass, modes, status)
    class(modalith_eigensolver), intent(inout) :: self
    type(modalith_matrix), intent(in) :: stiffness
    type(modalith_matrix), intent(in), optional :: mass
    integer, intent(out), optional :: modes, status
    self%modes = 0
    call check(c_eigensolver_solve(self%handle, stiffness_handle(stiffness, mass), mass_handle(mass), self%modes), &
               status)
    if (present(modes)) modes = int(self%modes)
  end subroutine

  !> Allocates and fills the eigenvalues, ascending, and their errors.
  subroutine eigensolver_get_values(self, values, errors, status)
    class(modalith_eigensolver), intent(in) :: self
    real(c_double), allocatable, intent(out) :: values(:)
    real(c_double), allocatable, intent(out), optional :: errors(:)
    integer, intent(out), optional :: status
    real(c_double), allocatable :: estimates(:)
    allocate(values(self%modes), estimates(self%modes))
    call check(c_eigensolver_get_values(self%handle, self%modes, values, estimates), status)
    if (present(errors)) call move_alloc(estimates, errors)
  end subroutine

  !> This rank's rows of an M-orthonormal vector. Modes count from 1.
  subroutine eigensolver_get_vector(self, mode, vector, status)
    class(modalith_eigensolver), intent(in) :: self
    integer, intent(in) :: mode
    real(c_double), intent(inout) :: vector(:)
    integer, intent(out), optional :: status
    call check(c_eigensolver_get_vector(self%handle, int(mode, c_int64_t) - 1, length(vector), vector), status)
  end subroutine

  ! Matrix-free operators. A function that is absent is zero.

  subroutine operator_create(self, team, status)
    class(modalith_operator), intent(inout) :: self
    type(modalith_team), intent(in) :: team
    integer, intent(out), optional :: status
    call check(c_operator_create(team%handle, self%handle), status)
  end subroutine

  subroutine operator_set_coefficient(self, name, coefficient, context, status)
    class(modalith_operator), intent(inout) :: self
    character(*), intent(in) :: name
    procedure(modalith_function) :: coefficient
    type(c_ptr), intent(in), optional :: context
    integer, intent(out), optional :: status
    call check(c_operator_set_coefficient(self%handle, to_c(name), address_of(coefficient), or_null(context)), status)
  end subroutine

  !> degrees(d, i) is the degree of cell i in direction d. The cells run fastest in x.
  subroutine operator_set_cell_degrees(self, degrees, status)
    class(modalith_operator), intent(inout) :: self
    integer(c_int32_t), intent(in) :: degrees(:, :)
    integer, intent(out), optional :: status
    call check(c_operator_set_cell_degrees(self%handle, size(degrees, kind=c_int64_t), degrees), status)
  end subroutine

  !> rows gets the number of this rank's.
  subroutine operator_set_up(self, rows, status)
    class(modalith_operator), intent(inout) :: self
    integer, intent(out), optional :: rows, status
    integer(c_int64_t) :: found
    found = 0
    call check(c_operator_set_up(self%handle, found), status)
    if (present(rows)) rows = int(found)
  end subroutine

  subroutine operator_multiply(self, x, y, status)
    class(modalith_operator), intent(in) :: self
    real(c_double), intent(in) :: x(:)
    real(c_double), intent(inout) :: y(:)
    integer, intent(out), optional :: status
    call check(c_operator_multiply(self%handle, min(length(x), length(y)), x, y), status)
  end subroutine

  subroutine operator_get_diagonal(self, diagonal, status)
    class(modalith_operator), intent(in) :: self
    real(c_double), intent(inout) :: diagonal(:)
    integer, intent(out), optional :: status
    call check(c_operator_get_diagonal(self%handle, length(diagonal), diagonal), status)
  end subroutine

  subroutine operator_assemble(self, matrix, status)
    class(modalith_operator), intent(in) :: self
    type(modalith_matrix), intent(inout) :: matrix
    integer, intent(out), optional :: status
    call check(c_operator_assemble(self%handle, matrix%handle), status)
  end subroutine

  subroutine operator_compute_load(self, load, source, boundary, flux, context, status)
    class(modalith_operator), intent(in) :: self
    real(c_double), intent(inout) :: load(:)
    procedure(modalith_function), optional :: source, boundary, flux
    type(c_ptr), intent(in), optional :: context
    integer, intent(out), optional :: status
    call check(c_operator_compute_load(self%handle, address_of(source), address_of(boundary), address_of(flux), &
                                       or_null(context), length(load), load), status)
  end subroutine

  subroutine operator_solve(self, load, solution, iterations, status)
    class(modalith_operator), intent(inout) :: self
    real(c_double), intent(in) :: load(:)
    real(c_double), intent(inout) :: solution(:)
    integer, intent(out), optional :: iterations, status
    integer(c_int64_t) :: taken
    taken = 0
    call check(c_operator_solve(self%handle, min(length(load), length(solution)), load, solution, taken), status)
    if (present(iterations)) iterations = int(taken)
  end subroutine

  !> values(:, i) gets the components at points(:, i), and must have a row for each.
  !> Coordinates that points lacks are 0.
  subroutine operator_evaluate(self, u, points, values, boundary, context, status)
    class(modalith_operator), intent(in) :: self
    real(c_double), intent(in) :: u(:), points(:, :)
    real(c_double), intent(inout) :: values(:, :)
    procedure(modalith_function), optional :: boundary
    type(c_ptr), intent(in), optional :: context
    integer, intent(out), optional :: status
    real(c_double), allocatable :: padded(:, :)
    allocate(padded(3, size(points, 2)), source=0.0_c_double)
    padded(:min(3, size(points, 1)), :) = points(:min(3, size(points, 1)), :)
    call check(c_operator_evaluate(self%handle, length(u), u, address_of(boundary), or_null(context), &
                                   size(points, 2, c_int64_t), padded, size(values, kind=c_int64_t), values), status)
  end subroutine

  subroutine operator_compute_errors(self, u, exact, value_error, gradient, gradient_error, boundary, context, status)
    class(modalith_operator), intent(in) :: self
    real(c_double), intent(in) :: u(:)
    procedure(modalith_function), optional :: exact, gradient, boundary
    real(c_double), intent(out), optional :: value_error, gradient_error
    type(c_ptr), intent(in), optional :: context
    integer, intent(out), optional :: status
    call check(c_operator_compute_errors(self%handle, length(u), u, address_of(boundary), address_of(exact), &
                                         address_of(gradient), or_null(context), value_error, gradient_error), status)
  end subroutine

  subroutine operator_write_vtu(self, u, path, boundary, context, status)
    class(modalith_operator), intent(in) :: self
    real(c_double), intent(in) :: u(:)
    character(*), intent(in) :: path
    procedure(modalith_function), optional :: boundary
    type(c_ptr), intent(in), optional :: context
    integer, intent(out), optional :: status
    call check(c_operator_write_vtu(self%handle, length(u), u, address_of(boundary), or_null(context), to_c(path)), &
               status)
  end subroutine

  ! Between the languages

  subroutine check(code, status)
    integer(c_int), intent(in) :: code
    integer, intent(out), optional :: status
    character(:), allocatable :: message
    if (present(status)) then
      status = code
    else if (code /= MODALITH_OK) then
      call from_c(c_message(), message)
      write (error_unit, '(2a)') 'modalith: ', message
      error stop 1
    end if
  end subroutine

  pure function to_c(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: to_c
    to_c = trim(text) // c_null_char
  end function

  subroutine from_c(address, text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    integer :: i
    if (.not. c_associated(address)) then
      text = ''
      return
    end if
    call c_f_pointer(address, letters, [c_strlen(address)])
    allocate(character(size(letters)) :: text)
    do i = 1, size(letters)
      text(i:i) = letters(i)
    end do
  end subroutine

  pure integer(c_int64_t) function length(vector)
    real(c_double), intent(in) :: vector(:)
    length = size(vector, kind=c_int64_t)
  end function

  !> How many of the entries have values. If that is too few, the library finds that the starts disagree.
  pure integer(c_int64_t) function whole_blocks(entries, values, block_size)
    integer(c_int64_t), intent(in) :: entries
    real(c_double), intent(in) :: values(:)
    integer, intent(in), optional :: block_size
    whole_blocks = min(entries, length(values) / max(1_c_int64_t, int(given_or(block_size, 1), c_int64_t)**2))
  end function

  pure integer(c_int) function flags(one_triangle, zero_based)
    logical, intent(in), optional :: one_triangle, zero_based
    flags = ONE_BASED_FLAG
    if (present(zero_based)) flags = merge(0_c_int, flags, zero_based)
    if (present(one_triangle)) flags = merge(flags + ONE_TRIANGLE_FLAG, flags, one_triangle)
  end function

  pure integer(c_int) function given_or(given, default)
    integer, intent(in), optional :: given
    integer, intent(in) :: default
    given_or = int(default, c_int)
    if (present(given)) given_or = int(given, c_int)
  end function

  type(c_ptr) function or_null(context)
    type(c_ptr), intent(in), optional :: context
    or_null = c_null_ptr
    if (present(context)) or_null = context
  end function

  type(c_funptr) function address_of(callback)
    procedure(modalith_function), optional :: callback
    address_of = c_null_funptr
    if (present(callback)) address_of = c_funloc(callback)
  end function

  type(c_ptr) function mass_handle(mass)
    type(modalith_matrix), intent(in), optional :: mass
    mass_handle = c_null_ptr
    if (present(mass)) mass_handle = mass%handle
  end function

  !> Null if the mass was never created, so that the call fails: C would take that mass for the identity.
  type(c_ptr) function stiffness_handle(stiffness, mass)
    type(modalith_matrix), intent(in) :: stiffness
    type(modalith_matrix), intent(in), optional :: mass
    stiffness_handle = stiffness%handle
    if (present(mass) .and. .not. c_associated(mass_handle(mass))) stiffness_handle = c_null_ptr
  end function
end module
