/* Under MPI: particles, a fault on one rank, threads, and messages of the simulation's own. */
#include <mpi.h>

#include "check.h"

enum { PARTICLES = 3000 };
static struct particle {
    float place[3];
    int64_t id;
} particles[PARTICLES];

/* Every third is in one of four tight clumps. Of several ranks, the last has none. */
static int make_own(int rank, int ranks) {
    int count = 0;
    uint32_t state = 1;
    for (int id = 0; id < PARTICLES; id++) {
        for (int axis = 0; axis < 3; axis++) {
            state = state * 1664525 + 1013904223;
            float chance = (float)(state >> 8) / 16777216;
            particles[count].place[axis] = id % 3 ? chance : 0.125f * (1 + 2 * (id % 4)) + chance / 64;
        }
        particles[count].id = id;
        count += id / 7 % (ranks > 1 ? ranks - 1 : 1) == rank;
    }
    return count;
}

int main(int argc, char **argv) {
    int rank, ranks, received = 0, sent = 42, has_come;
    MPI_Request request;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &request);
    int comm = MPI_Comm_c2f(MPI_COMM_WORLD), is_last = rank == ranks - 1, threads = threads_running();
    int count = make_own(rank, ranks);

    myria *handle;
    FAILS(myria_create(&handle, is_last ? NULL : argv[1], comm, 1), MYRIA_BAD_ARGUMENT, "spec is NULL");
    FAILS(myria_create(&handle, argv[1], MPI_Comm_c2f(MPI_COMM_NULL), 1), MYRIA_BAD_ARGUMENT, "no communicator");
    FAILS(myria_create(&handle, argv[1], 123456, 1), MYRIA_BAD_ARGUMENT, "no communicator");
    OK(myria_create(&handle, "{\"tool\": \"splat\", \"radius\": 0, \"output\": \"spec.json/a.png\"}", comm, 1));
    for (int axis = 0; axis < 3; axis++)
        OK(myria_set_particles(handle, (char[]){'x' + axis, 0}, &particles[0].place[axis], MYRIA_FLOAT32, count, 6));
    FAILS(myria_step(handle, 0, 0), MYRIA_CANNOT_WRITE, "a.png");
    OK(myria_destroy(handle));

    OK(myria_create(&handle, argv[1], comm, 1));
    CHECK(myria_step(handle, is_last ? -1 : 0, 0) != MYRIA_OK && strstr(myria_message(), "0 or more"));
    for (int step = 0; step < 2; step++) {
        int forgets = step == 0 && is_last;
        for (int axis = 0; axis < 3 && !forgets; axis++)
            OK(myria_set_particles(handle, (char[]){'x' + axis, 0}, &particles[0].place[axis], MYRIA_FLOAT32, count, 6));
        if (!forgets) OK(myria_set_particles(handle, "id", &particles[0].id, MYRIA_INT64, count, 3));
        if (step == 0) FAILS(myria_step(handle, step, 0), MYRIA_BAD_DATA, "no particles");
        if (step == 1) OK(myria_step(handle, step, 0));
    }
    CHECK(figure(handle, "entries/0/drawn") == PARTICLES && figure(handle, "entries/1/halos") == 4);
    CHECK(ranks == 1 || threads_running() == threads);
    OK(myria_destroy(handle));

    MPI_Test(&request, &has_come, MPI_STATUS_IGNORE);
    CHECK(!has_come);
    MPI_Send(&sent, 1, MPI_INT, rank, 0, MPI_COMM_WORLD);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    CHECK(received == sent);
    return MPI_Finalize();
}
