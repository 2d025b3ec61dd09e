! Calls every procedure of release 0.1's Fortran module, with every argument by its keyword.
module callbacks
  use, intrinsic :: iso_c_binding
  implicit none
contains
  integer(c_int) function go_on(iteration, error, context) bind(c)
    integer(c_int64_t), value :: iteration
    real(c_double), value :: error
    type(c_ptr), value :: context
    go_on = 0
  end function

  real(c_double) function one(point, index, context) bind(c)
    real(c_double), intent(in) :: point(3)
    integer(c_int), value :: index
    type(c_ptr), value :: context
    one = 1
  end function
end module

program calls
  use, intrinsic :: iso_c_binding
  use callbacks
  use modalith
  implicit none

  type(modalith_team) :: team
  type(modalith_matrix) :: k, m
  procedure(modalith_progress), pointer :: progress
  procedure(modalith_function), pointer :: unity
  character(:), allocatable :: text
  integer :: s, n

  progress => go_on
  unity => one
  if (any([MODALITH_OK, MODALITH_USAGE, MODALITH_INPUT, MODALITH_NO_CONVERGENCE, MODALITH_MEMORY, MODALITH_CANCELLED, &
           MODALITH_BUG] /= [0, 1, 2, 3, 4, 5, 6])) error stop 'the statuses have other values'
  ! A communicator needs MPI, so this call is only compiled.
  if (command_argument_count() > 0) call team%create(communicator=0)
  call team%create(threads=1, status=s)
  call check(c_associated(team%handle) .and. len(modalith_version()) > 0, 'team')
  call use_matrices
  call use_solver
  call use_eigensolver
  call use_operator
  call k%destroy()
  call m%destroy()
  call team%destroy()

contains

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (s == MODALITH_OK .and. holds) return
    print *, what, ': ', modalith_message()
    error stop
  end subroutine

  subroutine ok(what)
    character(*), intent(in) :: what
    call check(.true., what)
  end subroutine

  logical function near(found, expected)
    real(c_double), intent(in) :: found(:), expected(:)
    near = all(abs(found - expected) < 1d-6)
  end function

  ! K = [2 -1; -1 2] has the eigenvalues 1 and 3, and M is the identity.
  subroutine use_matrices
    real(c_double) :: y(2)
    integer(c_int32_t) :: table(4) = 0
    call k%create(team=team, starts=[0_c_int64_t, 2_c_int64_t, 3_c_int64_t], &
                  columns=[0_c_int64_t, 1_c_int64_t, 1_c_int64_t], values=[2d0, -1d0, 2d0], block_size=1, &
                  one_triangle=.true., zero_based=.true., status=s)
    call check(c_associated(k%handle), 'create with 64 bits')
    call k%destroy()
    call k%create(team=team, starts=[1, 3, 5], columns=[1, 2, 1, 2], values=[2d0, -1d0, -1d0, 2d0], block_size=1, &
                  one_triangle=.false., zero_based=.false., status=s)
    call ok('create with 32 bits')
    call k%destroy()
    call create_from_tables(table)
    call m%create_diagonal(team=team, diagonal=[1d0, 1d0], status=s)
    call ok('create_diagonal')
    call k%multiply(x=[1d0, 0d0], y=y, status=s)
    call check(near(y, [2d0, -1d0]), 'multiply')
    call k%sturm_count(value=2d0, count=n, mass=m, status=s)
    call check(n == 1, 'sturm_count')
  end subroutine

  ! README.md says which forms of an exchange table the later modules no longer take.
  subroutine create_from_tables(table)
    integer(c_int32_t), intent(in) :: table(:)
    call k%create_frontistr(team=team, n=2, np=2, ndof=1, d=[2d0, 2d0], al=[-1d0], au=[-1d0], index_l=[0, 0, 1], &
                            item_l=[1], index_u=[0, 1, 1], item_u=[2], n_neighbor_pe=0, neighbor_pe=table, &
                            import_index=table, import_item=table(2:), export_index=table(1:3:2), export_item=table, &
                            status=s)
    call ok('create_frontistr')
    call k%destroy()
    call create_from_work_array(table)
  end subroutine

  ! The tables have assumed size, and so may be given as such, by their first element, or with any rank.
  subroutine create_from_work_array(work)
    integer(c_int32_t), intent(in) :: work(*)
    call k%create_frontistr(team, 2, 2, 1, [2d0, 2d0], [-1d0], [-1d0], [0, 0, 1], [1], [0, 1, 1], [2], 0, work, work(1), &
                            work(2), reshape(work(:2), [1, 2]), work, s)
    call ok('create_frontistr from a work array')
  end subroutine

  subroutine use_solver
    type(modalith_solver) :: solver
    real(c_double) :: u(2) = 0
    call solver%create(team=team, method='cgcg', status=s)
    call check(c_associated(solver%handle), 'solver')
    call solver%set_option(name='form', value='cycle', status=s)
    call ok('an option as text')
    call solver%set_option(name='max_iterations', value=50, status=s)
    call ok('an option as an integer')
    call solver%set_option(name='tolerance', value=1d-10, status=s)
    call ok('an option as a real')
    call solver%set_progress(callback=progress, context=c_null_ptr, status=s)
    call ok('set_progress')
    call solver%set_coordinates(coordinates=reshape([0d0, 1d0], [1, 2]), status=s)
    call ok('set_coordinates')
    call solver%add_near_nullspace(vector=[1d0, 1d0], status=s)
    call ok('add_near_nullspace')
    call solver%set_up(matrix=k, status=s)
    call ok('set_up')
    call solver%solve(load=[3d0, 0d0], solution=u, iterations=n, status=s)
    call check(near(u, [2d0, 1d0]), 'solve')
    call solver%describe(description=text, status=s)
    call check(len(text) > 0, 'describe')
    call solver%destroy()
  end subroutine

  subroutine use_eigensolver
    type(modalith_eigensolver) :: eigensolver
    real(c_double), allocatable :: values(:), errors(:)
    real(c_double) :: x(2)
    call eigensolver%create(team=team, status=s)
    call check(c_associated(eigensolver%handle), 'eigensolver')
    call eigensolver%set_option(name='sturm_check', value=.true., status=s)
    call ok('an option as a logical')
    call eigensolver%set_option('count', 2)
    call eigensolver%set_progress(progress)
    call eigensolver%solve(stiffness=k, mass=m, modes=n, status=s)
    call check(n == 2, 'modes')
    call eigensolver%get_values(values=values, errors=errors, status=s)
    call check(near(values, [1d0, 3d0]) .and. near(errors, [0d0, 0d0]), 'get_values')
    call eigensolver%get_vector(mode=1, vector=x, status=s)
    call check(near(x**2, [0.5d0, 0.5d0]), 'get_vector')
    call eigensolver%describe(text)
    call eigensolver%destroy()
  end subroutine

  ! -u'' = 1 on (0, 1) with u = 1 at both ends has the solution 1 + x (1 - x) / 2.
  subroutine use_operator
    type(modalith_operator) :: op
    type(modalith_matrix) :: assembled
    real(c_double) :: f(3), u(3) = 0, y(3), middle(1, 1), errors(2)
    call op%create(team=team, status=s)
    call check(c_associated(op%handle), 'operator')
    call op%set_option('cells', 2)
    call op%set_progress(progress)
    call op%set_coefficient(name='diffusion', coefficient=unity, context=c_null_ptr, status=s)
    call ok('set_coefficient')
    call op%set_cell_degrees(degrees=reshape([2, 2], [1, 2]), status=s)
    call ok('set_cell_degrees')
    call op%set_up(rows=n, status=s)
    call check(n == 3, 'rows')
    call op%get_diagonal(diagonal=y, status=s)
    call check(all(y > 0), 'get_diagonal')
    call op%compute_load(load=f, source=unity, boundary=unity, flux=unity, context=c_null_ptr, status=s)
    call ok('compute_load')
    call op%solve(load=f, solution=u, iterations=n, status=s)
    call ok('solve without a matrix')
    call op%multiply(x=u, y=y, status=s)
    call check(near(y, f), 'multiply without a matrix')
    call op%assemble(matrix=assembled, status=s)
    call check(c_associated(assembled%handle), 'assemble')
    call op%evaluate(u=u, points=reshape([0.5d0], [1, 1]), values=middle, boundary=unity, context=c_null_ptr, status=s)
    call check(near(middle(1, :), [1.125d0]), 'evaluate')
    call op%compute_errors(u=u, value_error=errors(1), gradient_error=errors(2), boundary=unity, exact=unity, &
                           gradient=unity, context=c_null_ptr, status=s)
    call check(near(errors**2, [1 / 120d0, 13 / 12d0]), 'compute_errors')
    call op%write_vtu(u=u, path='calls.vtu', boundary=unity, context=c_null_ptr, status=s)
    call ok('write_vtu')
    call op%describe(text)
    call assembled%destroy()
    call op%destroy()
  end subroutine
end program
