/* Heat from a source, carried by a swirling updraught and spread by diffusion, in slabs along x: heat SPEC.json */
#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

#include <myria.h>

enum { NX = 48, NY = 40, NZ = 32, STEPS = 100 };
static const double SPACING = 0.025, TIME_STEP = 0.01, DIFFUSIVITY = 0.001;

/* One plane across x, with a ghost cell on each side. */
typedef double plane[NY + 2][NZ + 2];

/* The change along one axis, with the flow taken from upwind. */
static double change(double before, double here, double after, double speed) {
    double slope = (speed > 0 ? here - before : after - here) / SPACING;
    return DIFFUSIVITY * (before - 2 * here + after) / (SPACING * SPACING) - speed * slope;
}

static void advance(plane *heat, plane *next, int first, int count) {
    for (int i = 1; i <= count; i++)
        for (int j = 1; j <= NY; j++)
            for (int k = 1; k <= NZ; k++) {
                double x = (first + i - 1 - NX / 2) * SPACING, y = (j - 1 - NY / 2) * SPACING, z = (k - 1) * SPACING;
                double source = 900 * exp(-(pow(x - 0.25, 2) + y * y + pow(z - 0.08, 2)) / 0.004);
                double here = heat[i][j][k];
                double rate = change(heat[i - 1][j][k], here, heat[i + 1][j][k], -1.8 * y) +
                              change(heat[i][j - 1][k], here, heat[i][j + 1][k], 1.8 * x) +
                              change(heat[i][j][k - 1], here, heat[i][j][k + 1], 0.45);
                next[i][j][k] = here + TIME_STEP * (rate + source);
            }
}

static void fill_ghosts(plane *heat, int count, int rank, int ranks) {
    int left = rank > 0 ? rank - 1 : MPI_PROC_NULL, right = rank + 1 < ranks ? rank + 1 : MPI_PROC_NULL;
    int cells = (NY + 2) * (NZ + 2);
    MPI_Sendrecv(heat[1], cells, MPI_DOUBLE, left, 0, heat[count + 1], cells, MPI_DOUBLE, right, 0, MPI_COMM_WORLD,
                 MPI_STATUS_IGNORE);
    MPI_Sendrecv(heat[count], cells, MPI_DOUBLE, right, 1, heat[0], cells, MPI_DOUBLE, left, 1, MPI_COMM_WORLD,
                 MPI_STATUS_IGNORE);
}

static void save_state(plane *heat, int count, int rank) {
    char name[32];
    snprintf(name, sizeof name, "state.%d", rank);
    FILE *file = fopen(name, "wb");
    if (!file) return;
    for (int i = 1; i <= count; i++)
        for (int j = 1; j <= NY; j++) fwrite(&heat[i][j][1], sizeof(double), NZ, file);
    fclose(file);
}

int main(int argc, char **argv) {
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    int first = NX * rank / ranks, count = NX * (rank + 1) / ranks - first;
    plane *heat = calloc(count + 2, sizeof(plane)), *next = calloc(count + 2, sizeof(plane));
    if (!heat || !next || ranks > NX) MPI_Abort(MPI_COMM_WORLD, 1);

    const char *spec = argc > 1 ? argv[1] : "pictures.json";
    myria *pictures;
    if (myria_create(&pictures, spec, MPI_Comm_c2f(MPI_COMM_WORLD), 1) && rank == 0)
        fprintf(stderr, "no pictures: %s\n", myria_message());
    const int64_t shape[3] = {count, NY, NZ}, offset[3] = {first, 0, 0};
    const int64_t strides[3] = {(NY + 2) * (NZ + 2), NZ + 2, 1};

    for (int step = 1; step <= STEPS; step++) {
        fill_ghosts(heat, count, rank, ranks);
        advance(heat, next, first, count);
        plane *old = heat;
        heat = next;
        next = old;

        myria_set_field(pictures, "heat", &heat[1][1][1], MYRIA_FLOAT64, shape, strides, offset);
        if (pictures && myria_step(pictures, step, step * TIME_STEP) && rank == 0)
            fprintf(stderr, "step %d: %s\n", step, myria_message());
    }
    myria_destroy(pictures);

    save_state(heat, count, rank);
    free(heat);
    free(next);
    return MPI_Finalize();
}
