! Pictures of a running simulation. Compile this file with your own, and link with libmyria.
!
! The calls are those of myria.h, which describes them. Each is a function that gives a status. Arrays are lent, not
! copied, so they need the attribute `target`. A section such as u(1:nx, 1:ny, 1:nz) leaves out the ghost cells, and
! its dimensions are x, y and z. Whole numbers may have 32 or 64 bits, so -fdefault-integer-8 needs no other calls.
module myria
    use, intrinsic :: iso_c_binding
    use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan
    implicit none
    private
    public :: myria_create, myria_set_axis, myria_set_field, myria_set_particles, myria_step
    public :: myria_figure, myria_report, myria_message, myria_destroy

    integer, parameter, public :: MYRIA_OK = 0, MYRIA_BAD_ARGUMENT = 1, MYRIA_BAD_SPEC = 2, MYRIA_BAD_DATA = 3
    integer, parameter, public :: MYRIA_CANNOT_WRITE = 4, MYRIA_NO_MEMORY = 5, MYRIA_BUG = 6
    integer, parameter, public :: MYRIA_X = 1, MYRIA_Y = 2, MYRIA_Z = 3, MYRIA_NO_MPI = -1
    integer(c_int), parameter :: FLOAT32 = 1, FLOAT64 = 2, INT32 = 3, INT64 = 4
    ! The default kind of integer, under a name that a procedure bound to C may have.
    integer, parameter :: USUAL = merge(c_int64_t, c_int, bit_size(0) == 64)

    type, bind(c), public :: myria_handle
        private
        type(c_ptr) :: pointer = c_null_ptr
    end type

    ! (handle, name, values [, offset]), where the offset counts the points before this part along each axis.
    interface myria_set_field
        module procedure flat_single, flat_double, solid_single, solid_double
        module procedure flat_single_int32, flat_double_int32, solid_single_int32, solid_double_int32
    end interface

    ! (handle, axis, name, unit, places)
    interface myria_set_axis
        module procedure axis_int32, axis_int64
    end interface

    ! (handle, step [, time])
    interface myria_step
        module procedure step_int32, step_int64
    end interface

    ! (handle, column, values)
    interface myria_set_particles
        module procedure column_single, column_double, column_int32, column_int64
    end interface

    interface
        integer(c_int) function c_create(handle, spec, comm, threads) bind(c, name="myria_create")
            import
            type(c_ptr), intent(out) :: handle
            character(kind=c_char), intent(in) :: spec(*)
            integer(c_int), value :: comm, threads
        end function

        integer(c_int) function c_set_axis(handle, axis, name, unit, places, count) bind(c, name="myria_set_axis")
            import
            type(c_ptr), value :: handle
            integer(c_int), value :: axis
            character(kind=c_char), intent(in) :: name(*), unit(*)
            real(c_double), intent(in) :: places(*)
            integer(c_int64_t), value :: count
        end function

        integer(c_int) function c_set_field(handle, name, first, type, points, strides, offset) &
            bind(c, name="myria_set_field")
            import
            type(c_ptr), value :: handle, first
            character(kind=c_char), intent(in) :: name(*)
            integer(c_int), value :: type
            integer(c_int64_t), intent(in) :: points(3), strides(3), offset(3)
        end function

        integer(c_int) function c_set_particles(handle, column, first, type, count, stride) &
            bind(c, name="myria_set_particles")
            import
            type(c_ptr), value :: handle, first
            character(kind=c_char), intent(in) :: column(*)
            integer(c_int), value :: type
            integer(c_int64_t), value :: count, stride
        end function

        integer(c_int) function c_step(handle, step, time) bind(c, name="myria_step")
            import
            type(c_ptr), value :: handle
            integer(c_int64_t), value :: step
            real(c_double), value :: time
        end function

        integer(c_int) function c_figure(handle, key, number) bind(c, name="myria_figure")
            import
            type(c_ptr), value :: handle
            character(kind=c_char), intent(in) :: key(*)
            real(c_double), intent(inout) :: number
        end function

        integer(c_int) function c_report(handle, json) bind(c, name="myria_report")
            import
            type(c_ptr), value :: handle
            type(c_ptr), intent(inout) :: json
        end function

        type(c_ptr) function c_message() bind(c, name="myria_message")
            import
        end function

        integer(c_int) function c_destroy(handle) bind(c, name="myria_destroy")
            import
            type(c_ptr), value :: handle
        end function

        integer(c_size_t) function c_length(letters) bind(c, name="strlen")
            import
            type(c_ptr), value :: letters
        end function
    end interface

contains

    ! With mpi_f08 the communicator is comm%MPI_VAL. The defaults are no MPI and one thread.
    integer function myria_create(handle, spec, comm, threads) result(status)
        type(myria_handle), intent(out) :: handle
        character(*), intent(in) :: spec
        class(*), intent(in), optional :: comm, threads
        integer(c_int) :: own_comm, own_threads

        own_comm = int(MYRIA_NO_MPI, c_int)
        own_threads = 1_c_int
        if (present(comm)) own_comm = narrowed(comm)
        if (present(threads)) own_threads = narrowed(threads)
        status = c_create(handle%pointer, text(spec), own_comm, own_threads)
    end function

    integer function axis_int64(handle, axis, name, unit, places) result(status)
        type(myria_handle), intent(in) :: handle
        integer(c_int64_t), intent(in) :: axis
        character(*), intent(in) :: name, unit
        real(c_double), intent(in) :: places(:)

        status = axis_int32(handle, narrowed(axis), name, unit, places)
    end function

    integer function axis_int32(handle, axis, name, unit, places) result(status)
        type(myria_handle), intent(in) :: handle
        integer(c_int32_t), intent(in) :: axis
        character(*), intent(in) :: name, unit
        real(c_double), intent(in) :: places(:)

        status = c_set_axis(handle%pointer, axis, text(name), text(unit), places, size(places, kind=c_int64_t))
    end function

    ! These bind to C because gfortran otherwise gives the wrong address for a member such as particles%id.
    integer(USUAL) function flat_single(handle, name, values, offset) result(status) bind(c, name="")
        type(myria_handle), intent(in) :: handle
        character(*, c_char), intent(in) :: name
        real(c_float), pointer, intent(in) :: values(:,:)
        integer(c_int64_t), intent(in) :: offset(2)
        integer(c_int64_t) :: points(3), strides(3), low(2)
        type(c_ptr) :: first

        points = 1
        strides = 0
        first = c_null_ptr
        if (associated(values)) points(1:2) = shape(values, c_int64_t)
        if (associated(values) .and. all(points > 0)) then
            low = lbound(values, kind=c_int64_t)
            first = c_loc(values(low(1), low(2)))
            if (points(1) > 1) strides(1) = apart(first, c_loc(values(low(1) + 1, low(2))), c_sizeof(0.0_c_float))
            if (points(2) > 1) strides(2) = apart(first, c_loc(values(low(1), low(2) + 1)), c_sizeof(0.0_c_float))
        end if
        status = c_set_field(handle%pointer, text(name), first, FLOAT32, points, strides, [offset, 0_c_int64_t])
    end function

    integer(USUAL) function flat_double(handle, name, values, offset) result(status) bind(c, name="")
        type(myria_handle), intent(in) :: handle
        character(*, c_char), intent(in) :: name
        real(c_double), pointer, intent(in) :: values(:,:)
        integer(c_int64_t), intent(in) :: offset(2)
        integer(c_int64_t) :: points(3), strides(3), low(2)
        type(c_ptr) :: first

        points = 1
        strides = 0
        first = c_null_ptr
        if (associated(values)) points(1:2) = shape(values, c_int64_t)
        if (associated(values) .and. all(points > 0)) then
            low = lbound(values, kind=c_int64_t)
            first = c_loc(values(low(1), low(2)))
            if (points(1) > 1) strides(1) = apart(first, c_loc(values(low(1) + 1, low(2))), c_sizeof(0.0_c_double))
            if (points(2) > 1) strides(2) = apart(first, c_loc(values(low(1), low(2) + 1)), c_sizeof(0.0_c_double))
        end if
        status = c_set_field(handle%pointer, text(name), first, FLOAT64, points, strides, [offset, 0_c_int64_t])
    end function

    integer(USUAL) function solid_single(handle, name, values, offset) result(status) bind(c, name="")
        type(myria_handle), intent(in) :: handle
        character(*, c_char), intent(in) :: name
        real(c_float), pointer, intent(in) :: values(:,:,:)
        integer(c_int64_t), intent(in) :: offset(3)
        integer(c_int64_t) :: points(3), strides(3), low(3)
        type(c_ptr) :: first

        points = 1
        strides = 0
        first = c_null_ptr
        if (associated(values)) points(1:3) = shape(values, c_int64_t)
        if (associated(values) .and. all(points > 0)) then
            low = lbound(values, kind=c_int64_t)
            first = c_loc(values(low(1), low(2), low(3)))
            if (points(1) > 1) strides(1) = apart(first, c_loc(values(low(1) + 1, low(2), low(3))), c_sizeof(0.0_c_float))
            if (points(2) > 1) strides(2) = apart(first, c_loc(values(low(1), low(2) + 1, low(3))), c_sizeof(0.0_c_float))
            if (points(3) > 1) strides(3) = apart(first, c_loc(values(low(1), low(2), low(3) + 1)), c_sizeof(0.0_c_float))
        end if
        status = c_set_field(handle%pointer, text(name), first, FLOAT32, points, strides, offset)
    end function

    integer(USUAL) function solid_double(handle, name, values, offset) result(status) bind(c, name="")
        type(myria_handle), intent(in) :: handle
        character(*, c_char), intent(in) :: name
        real(c_double), pointer, intent(in) :: values(:,:,:)
        integer(c_int64_t), intent(in) :: offset(3)
        integer(c_int64_t) :: points(3), strides(3), low(3)
        type(c_ptr) :: first

        points = 1
        strides = 0
        first = c_null_ptr
        if (associated(values)) points(1:3) = shape(values, c_int64_t)
        if (associated(values) .and. all(points > 0)) then
            low = lbound(values, kind=c_int64_t)
            first = c_loc(values(low(1), low(2), low(3)))
            if (points(1) > 1) strides(1) = apart(first, c_loc(values(low(1) + 1, low(2), low(3))), c_sizeof(0.0_c_double))
            if (points(2) > 1) strides(2) = apart(first, c_loc(values(low(1), low(2) + 1, low(3))), c_sizeof(0.0_c_double))
            if (points(3) > 1) strides(3) = apart(first, c_loc(values(low(1), low(2), low(3) + 1)), c_sizeof(0.0_c_double))
        end if
        status = c_set_field(handle%pointer, text(name), first, FLOAT64, points, strides, offset)
    end function

    integer(USUAL) function flat_single_int32(handle, name, values, offset) result(status) bind(c, name="")
        type(myria_handle), intent(in) :: handle
        character(*, c_char), intent(in) :: name
        real(c_float), pointer, intent(in) :: values(:,:)
        integer(c_int32_t), intent(in), optional :: offset(2)

        status = flat_single(handle, name, values, widened(2, offset))
    end function

    integer(USUAL) function flat_double_int32(handle, name, values, offset) result(status) bind(c, name="")
        type(myria_handle), intent(in) :: handle
        character(*, c_char), intent(in) :: name
        real(c_double), pointer, intent(in) :: values(:,:)
        integer(c_int32_t), intent(in), optional :: offset(2)

        status = flat_double(handle, name, values, widened(2, offset))
    end function

    integer(USUAL) function solid_single_int32(handle, name, values, offset) result(status) bind(c, name="")
        type(myria_handle), intent(in) :: handle
        character(*, c_char), intent(in) :: name
        real(c_float), pointer, intent(in) :: values(:,:,:)
        integer(c_int32_t), intent(in), optional :: offset(3)

        status = solid_single(handle, name, values, widened(3, offset))
    end function

    integer(USUAL) function solid_double_int32(handle, name, values, offset) result(status) bind(c, name="")
        type(myria_handle), intent(in) :: handle
        character(*, c_char), intent(in) :: name
        real(c_double), pointer, intent(in) :: values(:,:,:)
        integer(c_int32_t), intent(in), optional :: offset(3)

        status = solid_double(handle, name, values, widened(3, offset))
    end function

    integer(USUAL) function column_single(handle, column, values) result(status) bind(c, name="")
        type(myria_handle), intent(in) :: handle
        character(*, c_char), intent(in) :: column
        real(c_float), pointer, intent(in) :: values(:)
        integer(c_int64_t) :: count, stride, low
        type(c_ptr) :: first

        count = 1
        stride = 1
        first = c_null_ptr
        if (associated(values)) count = size(values, kind=c_int64_t)
        if (associated(values) .and. count > 0) then
            low = lbound(values, 1, c_int64_t)
            first = c_loc(values(low))
            if (count > 1) stride = apart(first, c_loc(values(low + 1)), c_sizeof(0.0_c_float))
        end if
        status = c_set_particles(handle%pointer, text(column), first, FLOAT32, count, stride)
    end function

    integer(USUAL) function column_double(handle, column, values) result(status) bind(c, name="")
        type(myria_handle), intent(in) :: handle
        character(*, c_char), intent(in) :: column
        real(c_double), pointer, intent(in) :: values(:)
        integer(c_int64_t) :: count, stride, low
        type(c_ptr) :: first

        count = 1
        stride = 1
        first = c_null_ptr
        if (associated(values)) count = size(values, kind=c_int64_t)
        if (associated(values) .and. count > 0) then
            low = lbound(values, 1, c_int64_t)
            first = c_loc(values(low))
            if (count > 1) stride = apart(first, c_loc(values(low + 1)), c_sizeof(0.0_c_double))
        end if
        status = c_set_particles(handle%pointer, text(column), first, FLOAT64, count, stride)
    end function

    integer(USUAL) function column_int32(handle, column, values) result(status) bind(c, name="")
        type(myria_handle), intent(in) :: handle
        character(*, c_char), intent(in) :: column
        integer(c_int32_t), pointer, intent(in) :: values(:)
        integer(c_int64_t) :: count, stride, low
        type(c_ptr) :: first

        count = 1
        stride = 1
        first = c_null_ptr
        if (associated(values)) count = size(values, kind=c_int64_t)
        if (associated(values) .and. count > 0) then
            low = lbound(values, 1, c_int64_t)
            first = c_loc(values(low))
            if (count > 1) stride = apart(first, c_loc(values(low + 1)), c_sizeof(0_c_int32_t))
        end if
        status = c_set_particles(handle%pointer, text(column), first, INT32, count, stride)
    end function

    integer(USUAL) function column_int64(handle, column, values) result(status) bind(c, name="")
        type(myria_handle), intent(in) :: handle
        character(*, c_char), intent(in) :: column
        integer(c_int64_t), pointer, intent(in) :: values(:)
        integer(c_int64_t) :: count, stride, low
        type(c_ptr) :: first

        count = 1
        stride = 1
        first = c_null_ptr
        if (associated(values)) count = size(values, kind=c_int64_t)
        if (associated(values) .and. count > 0) then
            low = lbound(values, 1, c_int64_t)
            first = c_loc(values(low))
            if (count > 1) stride = apart(first, c_loc(values(low + 1)), c_sizeof(0_c_int64_t))
        end if
        status = c_set_particles(handle%pointer, text(column), first, INT64, count, stride)
    end function

    integer function step_int32(handle, step, time) result(status)
        type(myria_handle), intent(in) :: handle
        integer(c_int32_t), intent(in) :: step
        real(c_double), intent(in), optional :: time

        status = step_int64(handle, int(step, c_int64_t), time)
    end function

    integer function step_int64(handle, step, time) result(status)
        type(myria_handle), intent(in) :: handle
        integer(c_int64_t), intent(in) :: step
        real(c_double), intent(in), optional :: time

        if (present(time)) then
            status = c_step(handle%pointer, step, time)
        else
            status = c_step(handle%pointer, step, ieee_value(0.0_c_double, ieee_quiet_nan))
        end if
    end function

    integer function myria_figure(handle, key, number) result(status)
        type(myria_handle), intent(in) :: handle
        character(*), intent(in) :: key
        real(c_double), intent(out) :: number

        number = 0
        status = c_figure(handle%pointer, text(key), number)
    end function

    integer function myria_report(handle, json) result(status)
        type(myria_handle), intent(in) :: handle
        character(:), allocatable, intent(out) :: json
        type(c_ptr) :: letters

        letters = c_null_ptr
        status = c_report(handle%pointer, letters)
        json = copied(letters)
    end function

    function myria_message() result(message)
        character(:), allocatable :: message

        message = copied(c_message())
    end function

    integer function myria_destroy(handle) result(status)
        type(myria_handle), intent(inout) :: handle

        status = c_destroy(handle%pointer)
        handle%pointer = c_null_ptr
    end function

    pure function text(words)
        character(*), intent(in) :: words
        character(len_trim(words) + 1, c_char) :: text

        text = trim(words) // c_null_char
    end function

    function copied(letters) result(words)
        type(c_ptr), intent(in) :: letters
        character(:), allocatable :: words
        character(kind=c_char), pointer :: each(:)

        words = ""
        if (.not. c_associated(letters)) return
        call c_f_pointer(letters, each, [c_length(letters)])
        if (size(each) > 0) words = transfer(each, repeat(" ", size(each)))
    end function

    ! The elements of this many bytes from one address to another.
    integer(c_int64_t) function apart(first, next, bytes)
        type(c_ptr), intent(in) :: first, next
        integer(c_size_t), intent(in) :: bytes

        apart = (transfer(next, 0_c_intptr_t) - transfer(first, 0_c_intptr_t)) / bytes
    end function

    ! An offset along this many axes, which is zero if it is not given.
    pure function widened(axes, offset)
        integer, intent(in) :: axes
        integer(c_int32_t), intent(in), optional :: offset(axes)
        integer(c_int64_t) :: widened(axes)

        widened = 0
        if (present(offset)) widened = offset
    end function

    ! An integer of either kind as C's. Anything else becomes a number that every call refuses.
    pure integer(c_int) function narrowed(number)
        class(*), intent(in) :: number

        narrowed = -huge(0_c_int)
        select type (number)
        type is (integer(c_int32_t))
            narrowed = number
        type is (integer(c_int64_t))
            if (number >= -huge(0_c_int) .and. number <= huge(0_c_int)) narrowed = int(number, c_int)
        end select
    end function
end module
