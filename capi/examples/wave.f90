! A pulse of sound that passes through a slower ball, in slabs along z: wave SPEC.json
program wave
    use, intrinsic :: iso_fortran_env, only: error_unit, real32, real64
    use mpi_f08
    use myria
    implicit none

    integer, parameter :: nx = 48, ny = 40, nz = 32, steps = 60
    real(real64), parameter :: spacing = 0.5, time_step = 0.2
    real(real32), allocatable, target :: pressure(:, :, :)
    real(real32), allocatable :: before(:, :, :), after(:, :, :), courant(:, :, :)
    integer :: rank, ranks, first, layers, step, i, j, k, status
    character(1024) :: spec
    type(myria_handle) :: pictures

    call MPI_Init()
    call MPI_Comm_rank(MPI_COMM_WORLD, rank)
    call MPI_Comm_size(MPI_COMM_WORLD, ranks)
    if (ranks > nz) call MPI_Abort(MPI_COMM_WORLD, 1)
    first = nz * rank / ranks
    layers = nz * (rank + 1) / ranks - first
    allocate (pressure(0:nx + 1, 0:ny + 1, 0:layers + 1), source=0.0)
    allocate (courant(nx, ny, layers))
    do concurrent(i=1:nx, j=1:ny, k=1:layers)
        pressure(i, j, k) = exp(-min(real((i - 12)**2 + (j - 20)**2 + (first + k - 16)**2) / 12, 40.0))
        courant(i, j, k) = real(time_step / spacing)**2
        if ((i - 28)**2 + (j - 20)**2 + (first + k - 16)**2 < 64) courant(i, j, k) = courant(i, j, k) / 2
    end do
    before = pressure(1:nx, 1:ny, 1:layers)

    spec = "pictures.json"
    if (command_argument_count() > 0) call get_command_argument(1, spec)
    call check(myria_create(pictures, spec, MPI_COMM_WORLD%MPI_VAL))
    call check(myria_set_axis(pictures, MYRIA_X, "x", "m", [(spacing * i, i=0, nx - 1)]))
    call check(myria_set_axis(pictures, MYRIA_Y, "y", "m", [(spacing * j, j=0, ny - 1)]))
    call check(myria_set_axis(pictures, MYRIA_Z, "z", "m", [(spacing * k, k=0, nz - 1)]))

    do step = 1, steps
        call fill_ghosts()
        call advance()
        status = myria_set_field(pictures, "pressure", pressure(1:nx, 1:ny, 1:layers), offset=[0, 0, first])
        call check(myria_step(pictures, step, step * time_step))
    end do
    call check(myria_destroy(pictures))

    call save_state()
    call MPI_Finalize()

contains

    subroutine check(outcome)
        integer, intent(in) :: outcome

        if (outcome /= MYRIA_OK .and. rank == 0) write (error_unit, "(a)") myria_message()
    end subroutine

    subroutine advance()
        associate (p => pressure, n => layers)
            after = 2 * p(1:nx, 1:ny, 1:n) - before + courant * ( &
                    p(0:nx - 1, 1:ny, 1:n) + p(2:nx + 1, 1:ny, 1:n) + p(1:nx, 0:ny - 1, 1:n) + p(1:nx, 2:ny + 1, 1:n) + &
                    p(1:nx, 1:ny, 0:n - 1) + p(1:nx, 1:ny, 2:n + 1) - 6 * p(1:nx, 1:ny, 1:n))
            before = p(1:nx, 1:ny, 1:n)
            p(1:nx, 1:ny, 1:n) = after
        end associate
    end subroutine

    subroutine fill_ghosts()
        integer, parameter :: cells = (nx + 2) * (ny + 2)
        integer :: below, above

        below = merge(rank - 1, MPI_PROC_NULL, rank > 0)
        above = merge(rank + 1, MPI_PROC_NULL, rank + 1 < ranks)
        call MPI_Sendrecv(pressure(:, :, 1), cells, MPI_REAL4, below, 0, &
                          pressure(:, :, layers + 1), cells, MPI_REAL4, above, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE)
        call MPI_Sendrecv(pressure(:, :, layers), cells, MPI_REAL4, above, 1, &
                          pressure(:, :, 0), cells, MPI_REAL4, below, 1, MPI_COMM_WORLD, MPI_STATUS_IGNORE)
    end subroutine

    subroutine save_state()
        character(32) :: name
        integer :: file

        write (name, "(a, i0)") "state.", rank
        open (newunit=file, file=name, access="stream", status="replace")
        write (file) pressure(1:nx, 1:ny, 1:layers)
        close (file)
    end subroutine
end program
