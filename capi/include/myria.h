/* Pictures of a running simulation.
 *
 * Every call returns a status, and myria_message() says why it was not MYRIA_OK. No failure ends the program: after
 * any of them the simulation can go on, and so can Myria. Nothing is printed, and floating-point traps are masked
 * during a call.
 *
 * Under MPI, every rank calls myria_create, myria_step and myria_destroy, on the thread that made the handle, and
 * gets the same status. Rank 0 writes the files. The other calls are local. On another thread, or on one that MPI's
 * level of thread support does not allow, those three give MYRIA_BAD_ARGUMENT on that rank alone, without calling MPI.
 *
 * Axes are always in the order x, y, z. Indices start at 0, and strides count elements.
 */
#ifndef MYRIA_H
#define MYRIA_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct myria myria;

enum myria_status {
    MYRIA_OK = 0,
    MYRIA_BAD_ARGUMENT = 1, /* a null pointer, a dead handle, a number out of its range, or the wrong thread */
    MYRIA_BAD_SPEC = 2,
    MYRIA_BAD_DATA = 3,     /* the arrays do not suit the spec or each other, or the spec cannot be read */
    MYRIA_CANNOT_WRITE = 4, /* that file is lost, and no part of it is left */
    MYRIA_NO_MEMORY = 5,
    MYRIA_BUG = 6           /* a fault in Myria; please report it */
};

enum myria_type { MYRIA_FLOAT32 = 1, MYRIA_FLOAT64 = 2, MYRIA_INT32 = 3, MYRIA_INT64 = 4 };

enum myria_axis { MYRIA_X = 1, MYRIA_Y = 2, MYRIA_Z = 3 };

/* In place of a communicator, for one process. MPI is then never called. */
#define MYRIA_NO_MPI (-1)

/* Makes a handle, which is NULL after a failure.
 *
 * spec:    JSON, or else the name of a file of it. That of rank 0 counts.
 * comm:    MPI_Comm_c2f(communicator), or MYRIA_NO_MPI. Myria uses a duplicate of it, from this thread alone.
 * threads: how many may work at once on this rank, from 1. On several ranks the calling thread is one of them, and
 *          its first handle fixes their number: a later one cannot ask for fewer.
 */
int myria_create(myria **handle, const char *spec, int comm, int threads);

/* Gives the coordinates of all the points of the whole field along an axis, in place of their indices. They rise or
 * fall, perhaps unevenly, and are copied. The unit may be NULL; degrees_east and degrees_north make a map.
 */
int myria_set_axis(myria *handle, int axis, const char *name, const char *unit, const double *places, int64_t count);

/* Lends this rank's part of a field until the next myria_step returns. It is only read.
 *
 * first:   the part's first point, past any ghost cells, of MYRIA_FLOAT32 or MYRIA_FLOAT64. NaN is a missing value.
 * shape:   its points along x, y and z, without ghost cells. A flat field has 1 along z, and an idle rank has 0.
 * strides: from a point to the next along each axis. NULL means no gaps, with x changing fastest.
 * offset:  the index of the first point in the whole field. NULL means 0, 0, 0.
 *
 * Every rank gives every field. The parts fill the whole without overlapping, and may change between steps.
 */
int myria_set_field(myria *handle, const char *name, const void *first, int type, const int64_t shape[3],
                    const int64_t strides[3], const int64_t offset[3]);

/* Lends one column of this rank's particles until the next myria_step returns.
 *
 * The columns are x, y and z, and such as mass, id, vx, vy, vz and smoothing_length. They all have one count, and every
 * rank gives the same ones in the same order. In an array of structs the stride is sizeof(struct) / sizeof(member).
 */
int myria_set_particles(myria *handle, const char *column, const void *first, int type, int64_t count, int64_t stride);

/* Makes and saves what is due at this step, and then forgets the arrays. Titles show the time, or the step's number
 * if the time is NaN. If one entry of the spec fails, the others are still made.
 */
int myria_step(myria *handle, int64_t step, double time);

/* Reads a number of the last step: "seconds", "saved", "percent_reduced", or a path such as "entries/0/drawn". */
int myria_figure(myria *handle, const char *key, double *value);

/* All the figures of the last step as JSON, with any notes on rank 0. The text lasts until the next step. */
int myria_report(myria *handle, const char **json);

/* Why this thread's last call failed, or "". The text lasts until its next call. */
const char *myria_message(void);

/* Frees a handle. Call it before MPI_Finalize. NULL is allowed. */
int myria_destroy(myria *handle);

#ifdef __cplusplus
}
#endif

#endif
