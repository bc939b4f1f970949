/* Holds the stand-in to the vendor's rules. Each scenario is one run; its second process is forked before aclInit. */
#include <acl/acl_rt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define EXPECT(expected, actual) expect(expected, (long)(actual), #actual, __LINE__)
#define OK(call) EXPECT(0, call)
#define REFUSED 507899
#define SIZE 4096

static int to_other, from_other;
static pid_t importer;
static char key[65];
static char *memory;

static void expect(long expected, long actual, const char *text, int line) {
    if (actual == expected) return;
    fprintf(stderr, "line %d: %s is %ld, not %ld\n", line, text, actual, expected);
    _exit(1);
}

static void tell(const void *bytes, long size) { EXPECT(size, write(to_other, bytes, size)); }
static void hear(void *bytes, long size) { EXPECT(size, read(from_other, bytes, size)); }

static void take_turns(void) {
    char token = 0;
    tell(&token, 1);
    hear(&token, 1);
}

static void start(int device) {
    OK(aclInit(NULL));
    OK(aclrtSetDevice(device));
}

static char *allocate(size_t size, aclrtMemMallocPolicy policy) {
    void *address;
    OK(aclrtMalloc(&address, size, policy));
    return address;
}

static int first_byte(const void *address) {
    unsigned char byte;
    OK(aclrtMemcpy(&byte, 1, address, 1, ACL_MEMCPY_DEVICE_TO_HOST));
    return byte;
}

static void export(uint64_t flags, aclrtMemMallocPolicy policy) {
    memory = allocate(SIZE, policy);
    OK(aclrtMemset(memory, SIZE, 7, SIZE));
    OK(aclrtIpcMemGetExportKey(memory, SIZE, key, sizeof key, flags));
}

static int import(uint64_t flags) { return aclrtIpcMemImportByKey((void **)&memory, key, flags); }

/* Returns true in the new process, which is on importer_device and has the key of what the old one exported. */
static bool fork_importer(int importer_device, uint64_t flags, aclrtMemMallocPolicy policy) {
    int down[2], up[2];
    OK(pipe(down) || pipe(up));
    importer = fork();
    to_other = importer ? down[1] : up[1];
    from_other = importer ? up[0] : down[0];
    close(importer ? down[0] : up[0]);
    close(importer ? up[1] : down[1]);
    start(importer ? 0 : importer_device);
    if (importer) {
        export(flags, policy);
        tell(key, sizeof key);
    } else {
        hear(key, sizeof key);
    }
    return !importer;
}

static void await_importer(void) {
    int status;
    EXPECT(importer, waitpid(importer, &status, 0));
    OK(status);
}

static void arguments(void) {
    int32_t tgid, ids[32] = {0};
    EXPECT(100001, aclrtSetDevice(0));
    OK(aclInit(NULL));
    EXPECT(100002, aclInit(NULL));
    EXPECT(107002, aclrtIpcMemClose("key"));
    EXPECT(107001, aclrtSetDevice(2));
    OK(aclrtSetDevice(0));
    EXPECT(100000, aclrtSetCurrentContext(NULL));
    EXPECT(true, aclGetRecentErrMsg() != NULL);
    EXPECT(true, aclGetRecentErrMsg() == NULL);
    memory = allocate(SIZE, ACL_MEM_MALLOC_HUGE_FIRST);
    EXPECT(true, first_byte(memory) != 0);
    EXPECT(100000, aclrtIpcMemGetExportKey(NULL, SIZE, key, 65, 0));
    EXPECT(107000, aclrtIpcMemGetExportKey(memory, 0, key, 65, 0));
    EXPECT(107000, aclrtIpcMemGetExportKey(memory, SIZE, key, 64, 0));
    EXPECT(107000, aclrtIpcMemGetExportKey(memory, SIZE, key, 65, 2));
    EXPECT(REFUSED, aclrtIpcMemGetExportKey(memory + 64, 64, key, 65, 0));
    EXPECT(REFUSED, aclrtIpcMemGetExportKey(allocate(1024, ACL_MEM_MALLOC_HUGE_FIRST), 1024, key, 65, 0));
    EXPECT(REFUSED, aclrtIpcMemGetExportKey(allocate(SIZE, ACL_MEM_ACCESS_USER_SPACE_READONLY), SIZE, key, 65, 0));
    export(0, ACL_MEM_MALLOC_HUGE_FIRST);
    EXPECT(REFUSED, import(0));
    OK(aclrtDeviceGetBareTgid(&tgid));
    EXPECT(true, tgid != getpid());
    EXPECT(107000, aclrtIpcMemSetImportPid(key, ids, 0));
    ids[0] = tgid;
    EXPECT(REFUSED, aclrtIpcMemSetImportPid(key, ids, 31));
    ids[1] = 5;
    EXPECT(REFUSED, aclrtIpcMemSetImportPid(key, ids, 32));
    OK(aclrtIpcMemSetImportPid(key, ids, 31));
    export(1, ACL_MEM_MALLOC_HUGE_FIRST);
    EXPECT(207006, aclrtIpcMemSetImportPid(key, ids, 31));
    EXPECT(107000, aclrtIpcMemClose(""));
    memset(key, 'k', sizeof key);
    EXPECT(107000, aclrtIpcMemClose(key));
    OK(aclrtIpcMemClose("unknown"));
}

static void trustlist(void) {
    int32_t tgid;
    if (fork_importer(0, 0, ACL_MEM_MALLOC_HUGE_FIRST)) {
        EXPECT(REFUSED, import(0));
        EXPECT(REFUSED, aclrtIpcMemClose(key));
        OK(aclrtDeviceGetBareTgid(&tgid));
        tell(&tgid, sizeof tgid);
        take_turns();
        EXPECT(REFUSED, import(0));
        take_turns();
        take_turns();
        OK(import(0));
        char *first = memory;
        OK(import(0));
        EXPECT(true, memory == first);
        OK(aclrtIpcMemClose(key));
        EXPECT(7, first_byte(memory));
        OK(aclrtMemset(memory, SIZE, 8, SIZE));
        EXPECT(REFUSED, aclrtIpcMemGetExportKey(memory, SIZE, key, 65, 0));
        OK(aclrtSetDevice(1));
        EXPECT(REFUSED, import(1));
        OK(aclrtIpcMemClose(key));
        return;
    }
    hear(&tgid, sizeof tgid);
    OK(aclrtIpcMemSetImportPid(key, &importer, 1));
    take_turns();
    take_turns();
    OK(aclrtIpcMemSetImportPid(key, &tgid, 1));
    take_turns();
    await_importer();
    EXPECT(8, first_byte(memory));
    OK(aclrtIpcMemClose(key));
    OK(aclrtFree(memory));
}

static void reused_id(void) {
    int go[2];
    OK(pipe(go));
    if ((importer = fork()) == 0) {
        close(go[1]);
        EXPECT(sizeof key, read(go[0], key, sizeof key));
        setenv("ASCEND_STAND_IN_TGID", "42", 1);
        start(0);
        EXPECT(REFUSED, import(0));
        return;
    }
    start(0);
    export(0, ACL_MEM_MALLOC_HUGE_FIRST);
    OK(aclrtIpcMemSetImportPid(key, &(int32_t){42}, 1));
    EXPECT(sizeof key, write(go[1], key, sizeof key));
    await_importer();
}

static void across_devices(void) {
    if (!fork_importer(1, 1, ACL_MEM_MALLOC_HUGE_FIRST_P2P)) {
        await_importer();
        return;
    }
    char host, *local = allocate(SIZE, ACL_MEM_MALLOC_HUGE_FIRST);
    EXPECT(REFUSED, import(0));
    OK(import(1));
    EXPECT(207000, aclrtMemcpy(&host, 1, memory, 1, ACL_MEMCPY_DEVICE_TO_HOST));
    EXPECT(207000, aclrtMemcpy(local, 1, memory, 1, ACL_MEMCPY_DEVICE_TO_DEVICE));
    EXPECT(207000, aclrtMemcpyAsync(memory, 1, &host, 1, ACL_MEMCPY_HOST_TO_DEVICE, NULL));
    EXPECT(207000, aclrtMemcpyAsync(local, 1, memory, 1, ACL_MEMCPY_DEFAULT, NULL));
    OK(aclrtMemcpyAsync(local, 1, memory, 1, ACL_MEMCPY_DEVICE_TO_DEVICE, NULL));
    EXPECT(true, first_byte(local) != 7);
    OK(aclrtSynchronizeStream(NULL));
    EXPECT(7, first_byte(local));
}

static void without_p2p_policy(void) {
    if (fork_importer(1, 1, ACL_MEM_MALLOC_HUGE_FIRST)) {
        EXPECT(REFUSED, import(1));
    } else {
        await_importer();
    }
}

static void share_until_killed(void) {
    if (fork_importer(0, 1, ACL_MEM_MALLOC_HUGE_FIRST)) {
        OK(import(0));
        take_turns();
        char token;
        _exit((int)read(from_other, &token, 1));
    }
    take_turns();
}

static void killed_importer(void) {
    share_until_killed();
    OK(kill(importer, SIGKILL));
    EXPECT(importer, waitpid(importer, NULL, 0));
    OK(aclrtIpcMemClose(key));
    EXPECT(REFUSED, import(0));
}

static void other_context(void) {
    aclrtContext own;
    start(0);
    memory = allocate(SIZE, ACL_MEM_MALLOC_HUGE_FIRST);
    OK(aclrtMemset(memory + 1, 1, 7, 1));
    OK(aclrtCreateContext(&own, 0));
    OK(aclrtMemcpyAsync(memory, 1, memory + 1, 1, ACL_MEMCPY_DEVICE_TO_DEVICE, NULL));
    OK(aclrtSetDevice(0));
    OK(aclrtSynchronizeDevice());
    EXPECT(true, first_byte(memory) != 7);
    OK(aclrtSetCurrentContext(own));
    OK(aclrtSynchronizeDevice());
    EXPECT(7, first_byte(memory));
}

static void padding(void) {
    size_t available, total;
    start(0);
    allocate(2 << 20, ACL_MEM_MALLOC_HUGE_FIRST);
    OK(aclrtMallocAlign32((void **)&memory, 2 << 20, ACL_MEM_MALLOC_HUGE_FIRST));
    OK(aclrtGetMemInfo(ACL_HBM_MEM, &available, &total));
    EXPECT(6 << 20, total - available);
}

static void unsupported(void) {
    start(0);
    EXPECT(207000, aclrtIpcMemGetExportKey(allocate(SIZE, ACL_MEM_MALLOC_HUGE_FIRST), SIZE, key, 65, 0));
}

static void early_close(void) {
    share_until_killed();
    aclrtIpcMemClose(key);
}

static void free_before_close(void) {
    start(0);
    export(0, ACL_MEM_MALLOC_HUGE_FIRST);
    aclrtFree(memory);
}

static void free_twice(void) {
    start(0);
    OK(aclrtFree(memory = allocate(SIZE, ACL_MEM_MALLOC_HUGE_FIRST)));
    aclrtFree(memory);
}

static void free_under_copy(void) {
    start(0);
    memory = allocate(SIZE, ACL_MEM_MALLOC_HUGE_FIRST);
    OK(aclrtMemcpyAsync(memory, 1, memory + 1, 1, ACL_MEMCPY_DEVICE_TO_DEVICE, NULL));
    aclrtFree(memory);
}

static void leak(void) {
    start(0);
    allocate(SIZE, ACL_MEM_MALLOC_HUGE_FIRST);
}

static void host_read(void) {
    start(0);
    memory = allocate(SIZE, ACL_MEM_MALLOC_HUGE_FIRST);
    int sink[2];
    OK(pipe(sink));
    EXPECT(-1, write(sink[1], memory, 1));
}

#define SCENARIO(name) \
    if (strcmp(argv[argc - 1], #name) == 0) return name(), 0

int main(int argc, char **argv) {
    SCENARIO(arguments);
    SCENARIO(trustlist);
    SCENARIO(reused_id);
    SCENARIO(across_devices);
    SCENARIO(without_p2p_policy);
    SCENARIO(killed_importer);
    SCENARIO(other_context);
    SCENARIO(padding);
    SCENARIO(unsupported);
    SCENARIO(host_read);
    SCENARIO(early_close);
    SCENARIO(free_before_close);
    SCENARIO(free_twice);
    SCENARIO(free_under_copy);
    SCENARIO(leak);
    return 2;
}
