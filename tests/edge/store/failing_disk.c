/* Preloaded into a process, this models a disk under $DISK_WATCHED.
 *
 * With $DISK_IMAGE, that folder holds only what was synced: each file's content at its last sync, and the watched
 * folder's entries at its last sync. After disk_fail(), writes and syncs of watched files fail.
 */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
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
    static char buffer[1 << 16];
    const char *image = getenv("DISK_IMAGE");
    char path[4096], partial[4200], whole[8400];
    struct stat facts;
    if (!is_watched(fd, path)) return 0;
    if (fails()) return -1;
    if (!image) return 0;
    fstat(fd, &facts);
    snprintf(partial, sizeof partial, "%s/partial", image);
    snprintf(whole, sizeof whole, "%s/%s", image, S_ISDIR(facts.st_mode) ? "entries" : strrchr(path, '/') + 1);
    FILE *copy = fopen(partial, "w");
    if (S_ISDIR(facts.st_mode)) {
        DIR *folder = opendir(path);
        for (struct dirent *entry; (entry = readdir(folder));) fprintf(copy, "%s\n", entry->d_name);
        closedir(folder);
    } else {
        ssize_t count;
        for (off_t at = 0; (count = pread(fd, buffer, sizeof buffer, at)) > 0; at += count) fwrite(buffer, 1, count, copy);
    }
    fclose(copy);
    return rename(partial, whole);
}

int fdatasync(int fd) { return fsync(fd); }
