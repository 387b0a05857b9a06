! The manual's calls with -fdefault-integer-8, on two ranks of an MPI whose own integers have 32 bits.
program long
    use, intrinsic :: iso_fortran_env, only: int32, real32, real64
    use mpi_f08
    use myria
    implicit none

    integer, parameter :: nx = 3, ny = 2, layers = 2
    real(real64), parameter :: time_step = 0.2
    character(*), parameter :: spec = '{"tool": "field", "axis": "y", "size": [1, 3], "raw": "section.npy"}'
    real(real32), target :: pressure(0:nx + 1, 0:ny + 1, 0:layers + 1)
    type(myria_handle) :: pictures
    integer(int32) :: rank
    integer :: first, step, k

    call MPI_Init()
    call MPI_Comm_rank(MPI_COMM_WORLD, rank)
    first = layers * rank
    do k = 0, layers + 1
        pressure(:, :, k) = real(first + k - 1, real32)
    end do
    step = 1

    call check(myria_create(pictures, spec, MPI_COMM_WORLD%MPI_VAL))
    call check(myria_set_field(pictures, "pressure", pressure(1:nx, 1:ny, 1:layers), offset=[0, 0, first]))
    call check(myria_step(pictures, step, step * time_step))
    call check(myria_destroy(pictures))
    call MPI_Finalize()

contains

    subroutine check(status)
        integer, intent(in) :: status

        if (status == MYRIA_OK) return
        print *, myria_message()
        error stop
    end subroutine
end program
