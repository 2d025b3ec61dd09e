! The Fortran module as a production build calls it: with -O3, with floating-point traps, and with FrontISTR's arrays in
! every form that the language allows.
module chain_of_three
  use, intrinsic :: iso_fortran_env, only: real64
  use modalith
  implicit none

  ! As in FrontISTR, the tables are pointer components, and are disassociated if there are no neighbours.
  type :: local_mesh
    integer :: n_neighbor_pe = 0
    integer, pointer :: neighbor_pe(:), import_index(:), import_item(:), export_index(:), export_item(:)
  end type

  real(real64), parameter :: d(3) = [2, 2, 1]
  integer, parameter :: index_l(0:3) = [0, 0, 1, 2], index_u(0:3) = [0, 1, 2, 2], item_l(2) = [1, 2], item_u(2) = [2, 3]
  type(modalith_team) :: team
  type(modalith_matrix) :: stiffness

contains

  ! A unit load at the tip stretches each spring by 1. The lowest eigenvalue has a closed form.
  subroutine check_and_destroy(what)
    character(*), intent(in) :: what
    type(modalith_solver) :: solver
    type(modalith_eigensolver) :: eigensolver
    real(real64) :: u(3)
    real(real64), allocatable :: values(:)
    u = 0
    call solver%create(team, 'cgcg')
    call solver%set_up(stiffness)
    call solver%solve([0d0, 0d0, 1d0], u)
    call solver%destroy()
    call eigensolver%create(team)
    call eigensolver%solve(stiffness)
    call eigensolver%get_values(values)
    call eigensolver%destroy()
    call stiffness%destroy()
    if (maxval(abs(u - [1, 2, 3])) > 1d-7) error stop 'a wrong solution with ' // what
    if (abs(values(1) - 4 * sin(acos(-1d0) / 14)**2) > 1d-9) error stop 'a wrong eigenvalue with ' // what
  end subroutine

  subroutine from_mesh(mesh)
    type(local_mesh), intent(in) :: mesh
    call stiffness%create_frontistr(team, 3, 3, 1, d, [-1d0, -1d0], [-1d0, -1d0], index_l, item_l, index_u, item_u, &
                                    mesh%n_neighbor_pe, mesh%neighbor_pe, mesh%import_index, mesh%import_item, &
                                    mesh%export_index, mesh%export_item)
    call check_and_destroy('disassociated pointers')
  end subroutine

  subroutine from_assumed_size(couplings)
    real(real64), intent(in) :: couplings(*)
    call stiffness%create_frontistr(team, 3, 3, 1, d, couplings, couplings, index_l, item_l, index_u, item_u)
    call check_and_destroy('assumed-size arrays')
  end subroutine

  ! The only rank is its own neighbour, with which it exchanges nothing. The second row of spaced is nonsense.
  subroutine from_tables(zeros, spaced)
    integer, intent(in) :: zeros(*), spaced(:, :)
    call stiffness%create_frontistr(team, 3, 3, 1, d, [-1d0, -1d0], [-1d0, -1d0], index_l, item_l, index_u, item_u, &
                                    1, zeros, zeros(1), spaced(1, :), spaced(1, :), reshape([0, 0], [1, 2]))
    call check_and_destroy('tables of assumed size, with strides, and as an element')
  end subroutine
end module

program test_optimised
  use chain_of_three
  implicit none
  type(local_mesh), volatile :: mesh
  real(real64) :: blocks(1, 1, 2) = -1, spaced(2, 1, 2) = reshape([-1, 9, -1, 9], [2, 1, 2]), work(3) = [9, -1, -1]
  integer :: items(2, 2) = reshape([1, 2, 2, 3], [2, 2])

  call team%create()
  ! A pointer that has been nullified keeps its bounds, by which a caller that packs it would copy.
  allocate(mesh%neighbor_pe(9), mesh%import_index(9), mesh%import_item(9), mesh%export_index(9), mesh%export_item(9))
  mesh%import_item => mesh%import_item(::2)
  nullify(mesh%neighbor_pe, mesh%import_index, mesh%import_item, mesh%export_index, mesh%export_item)
  call from_mesh(mesh)
  call from_assumed_size(work(2:))
  call from_tables([0, 0], reshape([0, -7, 0, -7], [2, 2]))
  call stiffness%create_frontistr(team, 3, 3, 1, d, blocks, work(2), index_l, item_l, index_u, item_u)
  call check_and_destroy('an array of blocks, and an element of a work array')
  call stiffness%create_frontistr(team, 3, 3, 1, d, spaced(1, 1, :), spaced(1:1, :, :), index_l, items(1, :), index_u, &
                                  items(2, :))
  call check_and_destroy('sections with strides')
  call team%destroy()
end program
