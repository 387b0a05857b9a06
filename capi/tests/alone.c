/* One process: wrong arguments, strides, traps, threads and a full disk. */
#define _GNU_SOURCE
#include <fenv.h>
#include <math.h>
#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#include "check.h"

static const char *SLICE = "{\"tool\": \"field\", \"at\": 1, \"size\": [5, 3], \"raw\": \"{step}.npy\"}";
static const int64_t SHAPE[3] = {6, 4, 3};
static float plain[3][4][6];

static int lend_plain(myria *handle) { return myria_set_field(handle, "v", plain, MYRIA_FLOAT32, SHAPE, NULL, NULL); }

static void wrong_arguments(void) {
    myria *handle = (myria *)plain;
    FAILS(myria_step(handle, 0, 0), MYRIA_BAD_ARGUMENT, "not from myria_create");
    FAILS(myria_create(NULL, SLICE, MYRIA_NO_MPI, 1), MYRIA_BAD_ARGUMENT, "handle");
    FAILS(myria_create(&handle, NULL, MYRIA_NO_MPI, 1), MYRIA_BAD_ARGUMENT, "spec is NULL");
    CHECK(!handle);
    FAILS(myria_create(&handle, SLICE, MYRIA_NO_MPI, 0), MYRIA_BAD_ARGUMENT, "threads");
    FAILS(myria_create(&handle, SLICE, 0, 1), MYRIA_BAD_ARGUMENT, "MYRIA_NO_MPI");
    FAILS(myria_create(&handle, "{", MYRIA_NO_MPI, 1), MYRIA_BAD_SPEC, "not JSON");
    FAILS(myria_create(&handle, "{\"tool\": \"field\", \"izo\": 1}", MYRIA_NO_MPI, 1), MYRIA_BAD_SPEC, "\"iso\"");
    FAILS(myria_create(&handle, "absent.json", MYRIA_NO_MPI, 1), MYRIA_BAD_DATA, "absent.json");
    FAILS(lend_plain(NULL), MYRIA_BAD_ARGUMENT, "NULL");

    OK(myria_create(&handle, SLICE, MYRIA_NO_MPI, 1));
    const int64_t negative[3] = {6, -4, 3}, huge[3] = {INT64_MAX, INT64_MAX, 2}, far[3] = {1, 0, 0};
    const double places[3] = {0, 2, 1};
    FAILS(myria_set_field(handle, NULL, plain, MYRIA_FLOAT32, SHAPE, NULL, NULL), MYRIA_BAD_ARGUMENT, "name");
    FAILS(myria_set_field(handle, "v", NULL, MYRIA_FLOAT32, SHAPE, NULL, NULL), MYRIA_BAD_ARGUMENT, "NULL");
    FAILS(myria_set_field(handle, "v", (char *)plain + 1, MYRIA_FLOAT32, SHAPE, NULL, NULL), MYRIA_BAD_ARGUMENT, "aligned");
    FAILS(myria_set_field(handle, "v", plain, 9, SHAPE, NULL, NULL), MYRIA_BAD_ARGUMENT, "type");
    FAILS(myria_set_field(handle, "v", plain, MYRIA_INT32, SHAPE, NULL, NULL), MYRIA_BAD_ARGUMENT, "type");
    FAILS(myria_set_field(handle, "v", plain, MYRIA_FLOAT32, NULL, NULL, NULL), MYRIA_BAD_ARGUMENT, "shape");
    FAILS(myria_set_field(handle, "v", plain, MYRIA_FLOAT32, negative, NULL, NULL), MYRIA_BAD_ARGUMENT, "-4");
    FAILS(myria_set_field(handle, "v", plain, MYRIA_FLOAT32, huge, NULL, NULL), MYRIA_BAD_ARGUMENT, "memory");
    FAILS(myria_set_field(handle, "v", plain, MYRIA_FLOAT32, SHAPE, huge, NULL), MYRIA_BAD_ARGUMENT, "memory");
    FAILS(myria_set_axis(handle, 0, "z", NULL, places, 3), MYRIA_BAD_ARGUMENT, "axis");
    FAILS(myria_set_axis(handle, MYRIA_Z, "z", NULL, places, 3), MYRIA_BAD_ARGUMENT, "rise or fall");
    OK(myria_set_particles(handle, "x", plain, MYRIA_FLOAT32, 5, 1));
    FAILS(myria_set_particles(handle, "y", plain, MYRIA_FLOAT32, 6, 1), MYRIA_BAD_ARGUMENT, "\"x\" has 5");
    FAILS(myria_step(handle, -1, 0), MYRIA_BAD_ARGUMENT, "step");
    FAILS(myria_step(handle, 0, 0), MYRIA_BAD_DATA, "no field");
    OK(myria_set_field(handle, "v", plain, MYRIA_FLOAT32, SHAPE, NULL, far));
    FAILS(myria_step(handle, 0, 0), MYRIA_BAD_DATA, "ghost cells");
    FAILS(myria_figure(handle, "seconds", NULL), MYRIA_BAD_ARGUMENT, "value");
    FAILS(myria_report(handle, NULL), MYRIA_BAD_ARGUMENT, "json");
    OK(lend_plain(handle));
    OK(myria_step(handle, 0, 0));
    FAILS(myria_step(handle, 1, 0), MYRIA_BAD_DATA, "no field");
    OK(myria_destroy(handle));
    FAILS(myria_destroy(handle), MYRIA_BAD_ARGUMENT, "destroyed");
    OK(myria_destroy(NULL));
}

/* Steps 1 to 3 are the same field in three layouts. */
static void layouts(void) {
    static double padded[6 + 2][4 + 2][3 + 2];
    static float turned[3][4][6];
    for (int x = 0; x < 6; x++)
        for (int y = 0; y < 4; y++)
            for (int z = 0; z < 3; z++) turned[2 - z][3 - y][x] = padded[x + 1][y + 1][z + 1] = plain[z][y][x];
    myria *handle;
    const char *json;
    OK(myria_create(&handle, SLICE, MYRIA_NO_MPI, 1));
    OK(lend_plain(handle));
    OK(myria_step(handle, 1, NAN));
    OK(myria_set_field(handle, "v", &padded[1][1][1], MYRIA_FLOAT64, SHAPE, (int64_t[]){30, 5, 1}, NULL));
    OK(myria_step(handle, 2, NAN));
    OK(myria_set_field(handle, "v", &turned[2][3][0], MYRIA_FLOAT32, SHAPE, (int64_t[]){1, -6, -24}, NULL));
    OK(myria_step(handle, 3, NAN));
    CHECK(figure(handle, "saved") == 1 && figure(handle, "entries/0/drawn") == 24);
    OK(myria_report(handle, &json));
    CHECK(strstr(json, "\"output\":\"field_00003.png\""));
    OK(myria_destroy(handle));
}

static void a_full_disk_loses_one_frame(void) {
    myria *handle;
    struct rlimit usual;
    OK(myria_create(&handle, "{\"tool\": \"insitu\", \"size\": [90, 70], \"output\": \"disk/{step}.png\"}", MYRIA_NO_MPI, 1));
    signal(SIGXFSZ, SIG_IGN);
    getrlimit(RLIMIT_FSIZE, &usual);
    for (int step = 0; step < 3; step++) {
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){step == 1 ? 100 : usual.rlim_cur, usual.rlim_max});
        OK(lend_plain(handle));
        CHECK(myria_step(handle, step, 0) == (step == 1 ? MYRIA_CANNOT_WRITE : MYRIA_OK));
    }
    OK(myria_destroy(handle));
}

int main(void) {
    for (int x = 0; x < 6; x++)
        for (int y = 0; y < 4; y++)
            for (int z = 0; z < 3; z++) plain[z][y][x] = x + 10 * y + 100 * z;
    plain[0][0][0] = NAN;
    const int traps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;
    int are_trapped = feenableexcept(traps) != -1;

    myria *handle;
    OK(myria_create(&handle, "{\"tool\": \"field\", \"render\": \"volume\", \"size\": [40, 30]}", MYRIA_NO_MPI, 1));
    OK(lend_plain(handle));
    OK(myria_step(handle, 9, 0));
    /* This thread waits while its one worker draws. */
    CHECK(threads_running() == 2);
    OK(myria_destroy(handle));

    wrong_arguments();
    layouts();
    a_full_disk_loses_one_frame();
    CHECK(!are_trapped || fegetexcept() == traps);
    return 0;
}
