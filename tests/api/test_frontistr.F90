! FrontISTR's layout, with ghost nodes and exchange tables. The first argument is the model: "chain", which has closed
! forms, or "cantilever", which FrontISTR dumped with its own solution. With a second, it runs on MPI_COMM_WORLD.
program test_frontistr
  use, intrinsic :: iso_fortran_env, only: real64
#ifdef WITH_MPI
  use mpi
#endif
  use modalith
  implicit none

  integer, parameter :: ndof = 3
  real(real64), parameter :: pi = acos(-1d0)
  type(modalith_team) :: team
  type(modalith_matrix) :: stiffness
  integer :: rank = 0, ranks = 1, status
  character(16) :: model

  ! The whole model, which every rank knows.
  real(real64), allocatable :: whole(:, :), load(:), solution(:)
  logical, allocatable :: coupled(:, :)
  integer, allocatable :: owner(:)

  ! This rank's part. As in FrontISTR, the tables are disassociated pointers if there are no neighbours.
  integer :: n, np, n_neighbor_pe
  integer, allocatable :: rows(:), index_l(:), item_l(:), index_u(:), item_u(:)
  real(real64), allocatable :: d(:), al(:), au(:)
  integer, pointer :: neighbor_pe(:) => null(), import_index(:) => null(), import_item(:) => null()
  integer, pointer :: export_index(:) => null(), export_item(:) => null()

  call get_command_argument(1, model)
  if (command_argument_count() == 1) call team%create()
#ifdef WITH_MPI
  if (command_argument_count() > 1) then
    call MPI_Init(status)
    call MPI_Comm_rank(MPI_COMM_WORLD, rank, status)
    call MPI_Comm_size(MPI_COMM_WORLD, ranks, status)
    call team%create(MPI_COMM_WORLD, threads=1)
  end if
#endif

  if (model == 'chain') then
    call make_chain(60)
  else
    call read_cantilever()
  end if
  if (allocated(whole)) then
    call partition()
    call test_bad_layouts()
    call create()
    call expect(status == MODALITH_OK, 'the layout')
    call test_static('cgcg')
    call test_static('symsor')
    call test_modes()
    call stiffness%destroy()
  end if

  call team%destroy()
#ifdef WITH_MPI
  if (command_argument_count() > 1) call MPI_Finalize(status)
#endif

contains

  subroutine expect(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (.not. holds) error stop 'wrong: ' // what // ' (last message: ' // modalith_message() // ')'
  end subroutine

  pure function rows_of(node)
    integer, intent(in) :: node
    integer :: rows_of(ndof), i
    rows_of = [(ndof * (node - 1) + i, i = 1, ndof)]
  end function

  ! Unit springs between two walls, three masses to a node, so that the blocks off the diagonal are not symmetric.
  subroutine make_chain(nodes)
    integer, intent(in) :: nodes
    integer :: i, j, order
    order = ndof * nodes
    allocate(whole(order, order), load(order), solution(order), coupled(nodes, nodes))
    do concurrent (i = 1:order, j = 1:order)
      whole(i, j) = merge(2, merge(-1, 0, abs(i - j) == 1), i == j)
    end do
    do concurrent (i = 1:nodes, j = 1:nodes)
      coupled(i, j) = abs(i - j) <= 1
    end do
    load(:) = 1
    solution(:) = [(i * (order + 1 - i) / 2d0, i = 1, order)]
  end subroutine

  subroutine read_cantilever()
    character(4096) :: folder
    character(:), allocatable :: stem
    integer, allocatable :: starts(:), items(:)
    real(real64), allocatable :: blocks(:, :, :)
    integer :: file, nodes, columns, entries, node, at
    call get_environment_variable('MODALITH_DATA', folder)
    stem = trim(folder) // '/frontistr/dump_matrix_1_0'
    open (newunit=file, file=stem // '.bsr', status='old', action='read', iostat=status)
    if (status /= 0) then
      print '(a)', 'SKIPPED: there is no $MODALITH_DATA/frontistr/dump_matrix_1_0.bsr'
      return
    end if
    read (file, '(/)')
    read (file, *) nodes, columns, entries
    allocate(starts(0:nodes), items(entries), blocks(ndof, ndof, entries), load(ndof * nodes), solution(ndof * nodes))
    read (file, *)
    read (file, *) starts
    read (file, *)
    read (file, *) items
    read (file, *)
    read (file, *) blocks
    close (file)
    allocate(whole(ndof * nodes, ndof * columns), source=0d0)
    allocate(coupled(nodes, columns), source=.false.)
    do node = 1, nodes
      do at = starts(node - 1) + 1, starts(node)
        whole(rows_of(node), rows_of(items(at))) = transpose(blocks(:, :, at))
        coupled(node, items(at)) = .true.
      end do
    end do
    open (newunit=file, file=stem // '.rhs', status='old', action='read')
    read (file, *) load
    close (file)
    open (newunit=file, file=stem // '.sol', status='old', action='read')
    read (file, *) solution
    close (file)
  end subroutine

  ! The nodes of one rank that are ghosts on another, in an order that is neither's own.
  function sent(from, to) result(nodes)
    integer, intent(in) :: from, to
    integer, allocatable :: nodes(:)
    integer :: i
    nodes = [(i, i = size(owner), 1, -1)]
    nodes = pack(nodes, owner(nodes) == from .and. [(any(coupled(nodes(i), :) .and. owner == to), i = 1, size(nodes))])
  end function

  ! Deals out runs of seven nodes, so that every rank borders on every other.
  subroutine partition()
    integer, allocatable :: global(:), neighbours(:), imports(:), exports(:), nodes(:)
    integer :: i, j, at
    real(real64) :: values(ndof**2)
    allocate(owner(size(coupled, 1)), imports(0), exports(0), global(0), neighbours(0), nodes(0))
    owner(:) = [(mod(i / 7, ranks), i = 1, size(owner))]
    global = pack([(i, i = 1, size(owner))], owner == rank)
    n = size(global)
    rows = [(rows_of(global(i)), i = 1, n)]
    do i = 1, size(owner)
      if (owner(i) /= rank .and. any(coupled(i, :) .and. owner == rank)) global = [global, i]
    end do
    np = size(global)

    neighbours = pack([(i, i = ranks - 1, 0, -1)], [(i /= rank, i = ranks - 1, 0, -1)])
    n_neighbor_pe = size(neighbours)
    if (n_neighbor_pe > 0) then
      allocate(import_index(0:n_neighbor_pe), export_index(0:n_neighbor_pe), source=0)
      do at = 1, n_neighbor_pe
        nodes = sent(neighbours(at), rank)
        imports = [imports, (findloc(global, nodes(i), 1), i = 1, size(nodes))]
        nodes = sent(rank, neighbours(at))
        exports = [exports, (findloc(global, nodes(i), 1), i = 1, size(nodes))]
        import_index(at) = size(imports)
        export_index(at) = size(exports)
      end do
      allocate(neighbor_pe, source=neighbours)
      allocate(import_item, source=imports)
      allocate(export_item, source=exports)
    end if

    allocate(index_l(0:np), index_u(0:np), item_l(0), item_u(0), source=0)
    allocate(d(0), al(0), au(0))
    do i = 1, np
      do j = 1, np
        if (.not. coupled(global(i), global(j))) cycle
        values = reshape(transpose(whole(rows_of(global(i)), rows_of(global(j)))), [ndof**2])
        if (i > n) values = 999 ! The rows of ghosts are incomplete in FrontISTR, and must not count.
        if (j == i) then
          d = [d, values]
        else if (j < i) then
          al = [al, values]
          item_l = [item_l, j]
        else
          au = [au, values]
          item_u = [item_u, j]
        end if
      end do
      index_l(i) = size(item_l)
      index_u(i) = size(item_u)
    end do
  end subroutine

  subroutine create()
    call stiffness%create_frontistr(team, n, np, ndof, d, al, au, index_l, item_l, index_u, item_u, n_neighbor_pe, &
                                    neighbor_pe, import_index, import_item, export_index, export_item, status)
  end subroutine

  ! A fault on rank 0 must fail every rank.
  subroutine refuses(number, wrong, word)
    integer, intent(inout), target :: number
    integer, value :: wrong
    character(*), intent(in) :: word
    integer, pointer, volatile :: place
    integer :: right
    place => number
    right = place
    if (rank == 0) place = wrong
    call create()
    place = right
    call expect(index(modalith_message(), word) > 0, 'a message with ' // word)
    call expect(status == MODALITH_USAGE, 'a failure with ' // word)
  end subroutine

  subroutine test_bad_layouts()
    call refuses(n, np + 1, 'exceed')
    call refuses(n, -1, 'negative')
    call refuses(item_u(1), np + 1, 'column')
    call refuses(item_l(1), 0, 'column')
    call refuses(index_u(1), -1, 'before it starts')
    if (ranks == 1) then
      call refuses(n, n - 1, 'ghost')
      call refuses(n_neighbor_pe, 1, 'null')
    else
      call refuses(neighbor_pe(1), ranks, 'neighbour')
      call refuses(import_item(1), 1, 'import')
      call refuses(export_item(1), np, 'export')
      call refuses(import_item(1), import_item(2), 'disagree')
      call refuses(export_index(n_neighbor_pe), export_index(n_neighbor_pe) - 1, 'disagree')
    end if
  end subroutine

  subroutine test_static(method)
    character(*), intent(in) :: method
    type(modalith_solver) :: solver
    real(real64) :: u(ndof * n), error
    u = 0
    call solver%create(team, method)
    call solver%set_up(stiffness)
    call solver%solve(load(rows), u)
    call solver%destroy()
    error = maxval(abs(u - solution(rows))) / maxval(abs(solution))
    print '(2a, es8.1)', method, ' differs by', error
    call expect(error < 1d-7, 'the solution by ' // method)
  end subroutine

  ! The cantilever's modes have no closed form, so they are held against the whole matrix and the Sturm count.
  subroutine test_modes()
    integer, parameter :: modes = 6
    type(modalith_eigensolver) :: solver
    type(modalith_matrix) :: mass
    real(real64), allocatable :: values(:)
    real(real64) :: lumped(size(load)), x(size(load)), mine(ndof * n)
    integer :: i, mode, below, constrained
    lumped = 4
    if (model /= 'chain') lumped = [(1 + mod(i, 5), i = 1, size(load))]
    constrained = count([(count(abs(whole(i, :)) > 0) == 1, i = 1, size(load))])
    call mass%create_diagonal(team, lumped(rows))
    call solver%create(team)
    call solver%set_option('count', modes)
    call solver%set_option('drop_decoupled', .true.)
    call solver%solve(stiffness, mass)
    call solver%get_values(values)
    call expect(size(values) == modes, 'the number of modes')
    do mode = 1, modes
      call solver%get_vector(mode, mine)
      x = 0
      x(rows) = mine
#ifdef WITH_MPI
      if (ranks > 1) call MPI_Allreduce(MPI_IN_PLACE, x, size(x), MPI_DOUBLE_PRECISION, MPI_SUM, MPI_COMM_WORLD, status)
#endif
      call expect(abs(sum(lumped * x**2) - 1) < 1d-9, 'the norm of a mode')
      call expect(norm2(matmul(whole, x) / values(mode) - lumped * x) < 1d-5, 'the residual of a mode')
      if (model == 'chain') then
        call expect(abs(2 * values(mode) / (1 - cos(mode * pi / (size(x) + 1))) - 1) < 1d-9, 'an eigenvalue')
      end if
    end do
    call stiffness%sturm_count(1.00001d0 * values(modes), below, mass)
    call expect(below == modes + constrained, 'the Sturm count')
    call solver%destroy()
    call mass%destroy()
  end subroutine
end program
