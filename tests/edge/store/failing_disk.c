/* Preloaded into a process, this makes writes and syncs of files under $DISK_WATCHED fail, after disk_fail(). */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static long calls_left, failures_left;
static int failure;

void disk_fail(long after_calls, long count, int error) {
    calls_left = after_calls, failures_left = count, failure = error;
}

static int is_watched(int fd, char *path) {
    const char *watched = getenv("DISK_WATCHED");
    char link[64];
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    ssize_t length = readlink(link, path, 4095);
    if (!watched || length < 0) return 0;
    path[length] = 0;
    return strncmp(path, watched, strlen(watched)) == 0;
}

static int fails(void) {
    if (!failures_left || calls_left-- > 0) return 0;
    failures_left--;
    errno = failure;
    return 1;
}

ssize_t pwrite64(int fd, const void *bytes, size_t count, off64_t at) {
    ssize_t (*real)(int, const void *, size_t, off64_t) = dlsym(RTLD_NEXT, "pwrite64");
    char path[4096];
    return failures_left && is_watched(fd, path) && fails() ? -1 : real(fd, bytes, count, at);
}

ssize_t pwrite(int fd, const void *bytes, size_t count, off_t at) { return pwrite64(fd, bytes, count, at); }

int fsync(int fd) {
    char path[4096];
    return is_watched(fd, path) && fails() ? -1 : 0;
}

int fdatasync(int fd) { return fsync(fd); }
