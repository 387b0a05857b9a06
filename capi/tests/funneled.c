/* Under MPI_THREAD_FUNNELED, on two ranks: calls from another thread are refused, and the handle lives on. */
#include <mpi.h>
#include <pthread.h>

#include "check.h"

static const char *spec = "{\"tool\": \"field\", \"size\": [8, 8]}";
static myria *handle;
static int comm;

static void *on_another_thread(void *nothing) {
    myria *other;
    FAILS(myria_create(&other, spec, comm, 1), MYRIA_BAD_ARGUMENT, "MPI_THREAD_FUNNELED");
    CHECK(!other);
    FAILS(myria_step(handle, 0, 0), MYRIA_BAD_ARGUMENT, "the thread that made the handle");
    FAILS(myria_destroy(handle), MYRIA_BAD_ARGUMENT, "the thread that made the handle");
    OK(myria_create(&other, spec, MYRIA_NO_MPI, 1));
    OK(myria_destroy(other));
    return nothing;
}

int main(int argc, char **argv) {
    int provided, rank;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    CHECK(provided == MPI_THREAD_FUNNELED);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    comm = MPI_Comm_c2f(MPI_COMM_WORLD);
    OK(myria_create(&handle, spec, comm, 1));

    pthread_t thread;
    CHECK(!pthread_create(&thread, NULL, on_another_thread, NULL) && !pthread_join(thread, NULL));

    const double values[] = {1, 2, 3, 4};
    OK(myria_set_field(handle, "v", values, MYRIA_FLOAT64, (int64_t[]){2, 2, 1}, NULL, (int64_t[]){0, 2 * rank, 0}));
    OK(myria_step(handle, 1, 0));
    OK(myria_destroy(handle));
    return MPI_Finalize();
}
