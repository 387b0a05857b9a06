! The calls of the module that the solver does not make, with no MPI.
program calls
    use, intrinsic :: iso_fortran_env, only: int32, int64, real32, real64
    use myria
    implicit none

    type :: particle
        real(real32) :: x, y
        real(real64) :: z
        integer(int64) :: id
    end type
    type(particle), target :: particles(40), cells(3, 2)
    real(real64), target :: sheet(-1:12, 0:5)
    real(real32), pointer :: nothing(:, :, :) => null()
    type(myria_handle) :: handle
    character(:), allocatable :: json
    real(real64) :: number
    integer :: i, j

    particles = [(particle(merge(1.0, 0.0, i > 20) + 0.01 * real(i), 0, 0, 100 + i), i=1, 40)]
    sheet = reshape([((i + 100 * j, i=-1, 12), j=0, 5)], shape(sheet))
    if (myria_step(handle, 0) /= MYRIA_BAD_ARGUMENT) error stop 1
    if (myria_message() /= "the handle is NULL") error stop 1
    call ok(myria_create(handle, '[{"tool": "field", "size": [4, 3], "raw": "sheet.npy"}, &
                                  &{"tool": "halos", "link_length": 0.015, "min": 5}]'))
    if (myria_set_field(handle, "v", nothing) /= MYRIA_BAD_ARGUMENT) error stop 2
    call ok(myria_set_field(handle, "v", sheet(1:9:2, 4:1:-1), offset=[0_int32, 0_int32]))
    call ok(myria_set_field(handle, "v", sheet(1:9:2, 4:1:-1), offset=[0_int64, 0_int64]))
    call ok(myria_set_field(handle, "v", sheet(1:9:2, 4:1:-1), offset=[0, 0]))
    call ok(myria_set_field(handle, "v", sheet(1:9:2, 4:1:-1)))
    call ok(myria_set_particles(handle, "x", particles%x))
    call ok(myria_set_particles(handle, "y", particles%y))
    call ok(myria_set_particles(handle, "z", particles%z))
    call ok(myria_set_particles(handle, "id", particles%id))
    call ok(myria_step(handle, 3))
    call ok(myria_figure(handle, "entries/1/halos", number))
    call ok(myria_report(handle, json))
    if (nint(number) /= 2 .or. index(json, '"step":3') == 0) error stop 3
    call ok(myria_destroy(handle))

    ! A member of an array of records as a field, and whole numbers of both kinds.
    cells = reshape(particles(:6), shape(cells))
    if (myria_create(handle, "{}", threads=1.5) /= MYRIA_BAD_ARGUMENT) error stop 5
    call ok(myria_create(handle, '{"tool": "field", "size": [2, 1], "raw": "cells.npy"}', int(MYRIA_NO_MPI, int32), 1_int64))
    call ok(myria_set_axis(handle, MYRIA_Y, "y", "m", [0.0_real64, 1.0_real64]))
    call ok(myria_set_field(handle, "x", cells%x))
    call ok(myria_step(handle, 2_int64**32))
    call ok(myria_destroy(handle))

contains

    subroutine ok(status)
        integer, intent(in) :: status

        if (status == MYRIA_OK) return
        print *, myria_message()
        error stop 4
    end subroutine
end program
