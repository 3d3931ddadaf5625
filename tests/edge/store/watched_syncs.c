/* Preloaded into a process, this calls a function of the test's own in place of every sync. */
static void (*watcher)(int);

void watch_syncs(void (*function)(int)) { watcher = function; }

int fsync(int fd) {
    if (watcher) watcher(fd);
    return 0;
}

int fdatasync(int fd) { return fsync(fd); }
