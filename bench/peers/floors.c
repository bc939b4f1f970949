/* Bare round trips between two processes: floors spin|futex|socket lead|follow FOLDER */
#define _GNU_SOURCE
#include <fcntl.h>
#include <linux/futex.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

#include "rounds.h"

enum { MOST_BYTES = 64 << 20, CHUNK = 256 << 10 };

static _Atomic uint32_t *out, *back;
static int leads, connection;
static uint64_t *payload;

static void spin(uint64_t serial, size_t bytes) {
    (void)bytes;
    if (leads) atomic_store_explicit(out, (uint32_t)serial, memory_order_release);
    while (atomic_load_explicit(leads ? back : out, memory_order_acquire) != (uint32_t)serial) {}
    if (!leads) atomic_store_explicit(back, (uint32_t)serial, memory_order_release);
}

static void post(_Atomic uint32_t *word, uint32_t value) {
    *word = value;
    syscall(SYS_futex, word, FUTEX_WAKE, 1, NULL, NULL, 0);
}

static void futex(uint64_t serial, size_t bytes) {
    (void)bytes;
    _Atomic uint32_t *awaited = leads ? back : out;
    if (leads) post(out, (uint32_t)serial);
    while (*awaited != (uint32_t)serial) syscall(SYS_futex, awaited, FUTEX_WAIT, (uint32_t)serial - 1, NULL, NULL, 0);
    if (!leads) post(back, (uint32_t)serial);
}

static void move(void *buffer, size_t bytes, int sends) {
    for (size_t done = 0; done < bytes;) {
        char *at = (char *)buffer + done;
        ssize_t count = sends ? write(connection, at, bytes - done) : read(connection, at, bytes - done);
        REQUIRE(count > 0);
        done += (size_t)count;
    }
}

static void copy(uint64_t serial, size_t bytes) {
    uint64_t sum = 0;
    REQUIRE(bytes <= MOST_BYTES);
    if (leads) {
        memset(payload, (int)(serial & 0xff), bytes);
        move(payload, bytes, 1);
        move(&sum, sizeof sum, 0);
        REQUIRE(sum == payload[0] * (bytes / 8));
        return;
    }
    /* Summed chunk by chunk, while each is still in the cache. */
    for (size_t done = 0; done < bytes; done += CHUNK) {
        size_t part = bytes - done < CHUNK ? bytes - done : CHUNK;
        move(payload + done / 8, part, 0);
        for (size_t i = 0; i < part / 8; i++) sum += payload[done / 8 + i];
    }
    move(&sum, sizeof sum, 1);
}

static void connect_in(const char *folder) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s/socket", folder);
    connection = socket(AF_UNIX, SOCK_STREAM, 0);
    if (leads) {
        REQUIRE(bind(connection, (struct sockaddr *)&address, sizeof address) == 0 && listen(connection, 1) == 0);
        connection = accept(connection, NULL, NULL);
    } else {
        while (connect(connection, (struct sockaddr *)&address, sizeof address) != 0) usleep(1000);
    }
    int buffer = 4 << 20;
    setsockopt(connection, SOL_SOCKET, SO_SNDBUF, &buffer, sizeof buffer);
    payload = aligned_alloc(4096, MOST_BYTES);
    REQUIRE(connection >= 0 && payload);
}

static void map_words(const char *folder, const char *name) {
    int file = openat(open(folder, O_DIRECTORY), name, O_CREAT | O_RDWR, 0600);
    REQUIRE(file >= 0 && ftruncate(file, 256) == 0);
    out = mmap(NULL, 256, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    REQUIRE(out != MAP_FAILED);
    back = out + 32;
}

int main(int argc, char **argv) {
    REQUIRE(argc == 4);
    leads = strcmp(argv[2], "lead") == 0;
    if (strcmp(argv[1], "socket") == 0) {
        connect_in(argv[3]);
        serve_rounds(copy, 1);
    } else {
        map_words(argv[3], argv[1]);
        serve_rounds(strcmp(argv[1], "spin") == 0 ? spin : futex, 1);
    }
    return 0;
}
