// Loaded into the server by LD_PRELOAD. It appends to the file $RECORDER_TRACE each change and each sync under
// the folder $RECORDER_ROOT, in the form that trace.rs reads. As sync number $RECORDER_SYNCS begins, it kills
// the server.

#define _GNU_SOURCE
#undef _FORTIFY_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

enum { CREATE = 1, WRITE, RESIZE, REMOVE, RENAME, SYNC_BEGINS, SYNC_ENDS };

// Held around a change and its record, so that the trace has changes in their true order.
static pthread_mutex_t order = PTHREAD_MUTEX_INITIALIZER;
static const char *root;
static int trace;
static uint64_t syncs, last_sync;

__attribute__((constructor)) static void begin(void) {
    root = getenv("RECORDER_ROOT");
    last_sync = strtoull(getenv("RECORDER_SYNCS"), NULL, 10);
    trace = syscall(SYS_openat, AT_FDCWD, getenv("RECORDER_TRACE"), O_WRONLY | O_APPEND | O_CLOEXEC);
}

static void record(uint64_t kind, uint64_t first, uint64_t second, const void *bytes, size_t length) {
    uint64_t head[] = {kind, first, second, length};
    struct iovec parts[] = {{head, sizeof head}, {(void *)bytes, length}};
    if (syscall(SYS_writev, trace, parts, 2) != (long)(sizeof head + length)) abort();
}

// The inode of an open file or folder, or 0 if it is not under the root.
static uint64_t watched(int fd) {
    char link[32], path[PATH_MAX] = "";
    struct stat status;
    int error = errno;
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    int is_watched = readlink(link, path, sizeof path - 1) > 0 && strncmp(path, root, strlen(root)) == 0 &&
                     fstat(fd, &status) == 0;
    errno = error;
    return is_watched ? status.st_ino : 0;
}

static const char *last_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static uint64_t watched_parent(int at, const char *path) {
    char parent[PATH_MAX];
    int error = errno;
    snprintf(parent, sizeof parent, "%.*s.", (int)(last_name(path) - path), path);
    int fd = syscall(SYS_openat, at, parent, O_PATH);
    uint64_t inode = watched(fd);
    close(fd);
    errno = error;
    return inode;
}

// The name of a folder ends in a slash.
static void record_creation(int at, const char *path, const char *ending) {
    char name[PATH_MAX];
    struct stat status;
    uint64_t parent = watched_parent(at, path);
    if (parent && fstatat(at, path, &status, 0) == 0)
        record(CREATE, parent, status.st_ino, name, snprintf(name, sizeof name, "%s%s", last_name(path), ending));
}

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int mode = va_arg(rest, int);
    va_end(rest);
    pthread_mutex_lock(&order);
    int existed = access(path, F_OK) == 0;
    int fd = syscall(SYS_openat, AT_FDCWD, path, flags, mode);
    if (fd >= 0 && !existed) record_creation(AT_FDCWD, path, "");
    if (fd >= 0 && flags & O_TRUNC && watched(fd)) record(RESIZE, watched(fd), 0, NULL, 0);
    pthread_mutex_unlock(&order);
    return fd;
}

int mkdir(const char *path, mode_t mode) {
    pthread_mutex_lock(&order);
    int outcome = syscall(SYS_mkdirat, AT_FDCWD, path, mode);
    if (outcome == 0) record_creation(AT_FDCWD, path, "/");
    pthread_mutex_unlock(&order);
    return outcome;
}

ssize_t pwrite64(int fd, const void *bytes, size_t length, off64_t offset) {
    pthread_mutex_lock(&order);
    ssize_t written = syscall(SYS_pwrite64, fd, bytes, length, offset);
    if (written > 0 && watched(fd)) record(WRITE, watched(fd), offset, bytes, written);
    pthread_mutex_unlock(&order);
    return written;
}

ssize_t write(int fd, const void *bytes, size_t length) {
    if (!watched(fd)) return syscall(SYS_write, fd, bytes, length);
    pthread_mutex_lock(&order);
    ssize_t written = syscall(SYS_write, fd, bytes, length);
    if (written > 0) record(WRITE, watched(fd), lseek(fd, 0, SEEK_CUR) - written, bytes, written);
    pthread_mutex_unlock(&order);
    return written;
}

// Without these two, a copy is made of plain writes.
ssize_t copy_file_range(int from, off64_t *from_offset, int to, off64_t *to_offset, size_t length, unsigned flags) {
    errno = ENOSYS;
    return -1;
}

ssize_t sendfile64(int to, int from, off64_t *offset, size_t length) {
    errno = ENOSYS;
    return -1;
}

int ftruncate64(int fd, off64_t length) {
    pthread_mutex_lock(&order);
    int outcome = syscall(SYS_ftruncate, fd, length);
    if (outcome == 0 && watched(fd)) record(RESIZE, watched(fd), length, NULL, 0);
    pthread_mutex_unlock(&order);
    return outcome;
}

int unlinkat(int at, const char *path, int flags) {
    pthread_mutex_lock(&order);
    uint64_t parent = watched_parent(at, path);
    int outcome = syscall(SYS_unlinkat, at, path, flags);
    if (outcome == 0 && parent) record(REMOVE, parent, 0, last_name(path), strlen(last_name(path)));
    pthread_mutex_unlock(&order);
    return outcome;
}

int unlink(const char *path) { return unlinkat(AT_FDCWD, path, 0); }

int rmdir(const char *path) { return unlinkat(AT_FDCWD, path, AT_REMOVEDIR); }

int rename(const char *from, const char *to) {
    char names[2 * PATH_MAX];
    int length = snprintf(names, sizeof names, "%s/%s", last_name(from), last_name(to));
    pthread_mutex_lock(&order);
    uint64_t source = watched_parent(AT_FDCWD, from), target = watched_parent(AT_FDCWD, to);
    int outcome = syscall(SYS_renameat2, AT_FDCWD, from, AT_FDCWD, to, 0);
    if (outcome == 0 && source) record(RENAME, source, target, names, length);
    pthread_mutex_unlock(&order);
    return outcome;
}

// Only the trace matters, so a pause stands for the real sync. Other threads go on writing meanwhile, and a
// reply that was sent too early has time to reach the trace before the sync's end does.
int fsync(int fd) {
    uint64_t inode = watched(fd);
    if (!inode) return 0;
    pthread_mutex_lock(&order);
    uint64_t number = ++syncs;
    if (number == last_sync) raise(SIGKILL);
    record(SYNC_BEGINS, inode, number, NULL, 0);
    pthread_mutex_unlock(&order);
    usleep(3000);
    pthread_mutex_lock(&order);
    record(SYNC_ENDS, inode, number, NULL, 0);
    pthread_mutex_unlock(&order);
    return 0;
}

int fdatasync(int fd) { return fsync(fd); }
