/* Opens and closes a cached IPC handle of oneAPI UMF, in a child of the process that exports it. */
#include <sys/wait.h>
#include <umf/ipc.h>
#include <umf/pools/pool_disjoint.h>
#include <umf/providers/provider_os_memory.h>
#include <unistd.h>

#include "rounds.h"

#define UMF(call) REQUIRE((call) == UMF_RESULT_SUCCESS)

static _Alignas(16) char handle[4096];
static umf_ipc_handler_handle_t handler;

static umf_memory_pool_handle_t shared_pool(void) {
    umf_os_memory_provider_params_handle_t provider_settings;
    UMF(umfOsMemoryProviderParamsCreate(&provider_settings));
    UMF(umfOsMemoryProviderParamsSetVisibility(provider_settings, UMF_MEM_MAP_SHARED));
    umf_memory_provider_handle_t provider;
    UMF(umfMemoryProviderCreate(umfOsMemoryProviderOps(), provider_settings, &provider));
    umf_disjoint_pool_params_handle_t pool_settings;
    UMF(umfDisjointPoolParamsCreate(&pool_settings));
    umf_memory_pool_handle_t pool;
    UMF(umfPoolCreate(umfDisjointPoolOps(), provider, pool_settings, 0, &pool));
    return pool;
}

static void open_and_close(uint64_t serial, size_t bytes) {
    (void)serial, (void)bytes;
    void *address;
    UMF(umfOpenIPCHandle(handler, (umf_ipc_handle_t)handle, &address));
    UMF(umfCloseIPCHandle(address));
}

int main(void) {
    int ends[2];
    REQUIRE(pipe(ends) == 0);
    if (fork() == 0) {
        REQUIRE(read(ends[0], handle, sizeof handle) > 0);
        UMF(umfPoolGetIPCHandler(shared_pool(), &handler));
        serve_rounds(open_and_close, 100);
        return 0;
    }
    umf_ipc_handle_t exported;
    size_t size;
    UMF(umfGetIPCHandle(umfPoolMalloc(shared_pool(), 1 << 20), &exported, &size));
    REQUIRE(write(ends[1], exported, size) == (ssize_t)size);
    wait(NULL);
    return 0;
}
