/* IceT's side of compositing with Over on two ranks, for rendering.py. Its images are those of benches/mpi.rs. */

#include <IceT.h>
#include <IceTMPI.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { WIDTH = 6144, HEIGHT = 3072, RUNS = 12 };

/* Discs 91 pixels across, one in each square of 256, at other places on each rank. */
static int in_disc(int x, int y, int rank) {
    int across = (x + 60 * rank) % 256 - 128;
    int up = (y + 60 * rank) % 256 - 128;
    return across * across + up * up < 2086;
}

static void fill(float *image, int rank, int is_dense) {
    for (size_t at = 0; at < (size_t)WIDTH * HEIGHT; at++) {
        float opacity = is_dense || in_disc((int)(at % WIDTH), (int)(at / WIDTH), rank) ? (float)(1 + rank + at % 97) / 128 : 0;
        for (int channel = 0; channel < 4; channel++) {
            image[4 * at + channel] = opacity * (float)(channel + 1) / 4;
        }
    }
}

/* Prints the least seconds that both ranks take, and the sum of the result. */
static void measure(const char *name, const float *image, int rank) {
    const IceTFloat clear[4] = {0};
    IceTImage result = icetImageNull();
    double least = 1e9;
    for (int run = 0; run < RUNS; run++) {
        MPI_Barrier(MPI_COMM_WORLD);
        double start = MPI_Wtime();
        result = icetCompositeImage(image, NULL, NULL, NULL, NULL, clear);
        MPI_Barrier(MPI_COMM_WORLD);
        double seconds = MPI_Wtime() - start;
        least = seconds < least ? seconds : least;
    }
    if (rank == 0) {
        const float *pixels = icetImageGetColorcf(result);
        double sum = 0;
        for (size_t at = 0; at < (size_t)4 * WIDTH * HEIGHT; at++) {
            sum += pixels[at];
        }
        printf("{\"name\": \"%s\", \"seconds\": %g, \"sum\": %.17g}\n", name, least, sum);
    }
}

int main(int count, char **words) {
    int rank;
    MPI_Init(&count, &words);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    icetCreateContext(icetCreateMPICommunicator(MPI_COMM_WORLD));
    icetSetColorFormat(ICET_IMAGE_COLOR_RGBA_FLOAT);
    icetSetDepthFormat(ICET_IMAGE_DEPTH_NONE);
    icetCompositeMode(ICET_COMPOSITE_MODE_BLEND);
    icetEnable(ICET_ORDERED_COMPOSITE);
    icetCompositeOrder((IceTInt[]){0, 1});
    icetResetTiles();
    icetAddTile(0, 0, WIDTH, HEIGHT, 0);
    icetStrategy(ICET_STRATEGY_SEQUENTIAL);
    icetSingleImageStrategy(ICET_SINGLE_IMAGE_STRATEGY_AUTOMATIC);
    float *image = malloc(sizeof(float[4]) * WIDTH * HEIGHT);
    if (image == NULL) {
        return MPI_Abort(MPI_COMM_WORLD, 1);
    }
    fill(image, rank, 1);
    measure("dense", image, rank);
    fill(image, rank, 0);
    measure("discs", image, rank);
    free(image);
    return MPI_Finalize();
}
