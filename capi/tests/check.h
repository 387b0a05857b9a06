/* Checks that say where they failed, and end the program. */
#include <myria.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(holds) \
    ((holds) ? (void)0 : (fprintf(stderr, "line %d: %s; \"%s\"\n", __LINE__, #holds, myria_message()), exit(1)))
#define OK(call) CHECK((call) == MYRIA_OK && !*myria_message())
#define FAILS(call, status, words) CHECK((call) == (status) && strstr(myria_message(), words))

static inline double figure(myria *handle, const char *key) {
    double value;
    OK(myria_figure(handle, key, &value));
    return value;
}

static inline int threads_running(void) {
    char line[256];
    int threads = 0;
    FILE *status = fopen("/proc/self/status", "r");
    CHECK(status);
    while (fgets(line, sizeof line, status) && sscanf(line, "Threads: %d", &threads) != 1) continue;
    fclose(status);
    return threads;
}
