/* Initialisation, and the two devices as CUDA_VISIBLE_DEVICES shows them. */
#include <stdio.h>

#include "stand_in.h"

static const unsigned char uuids[DEVICE_COUNT][16] = {
    {0xc0, 0xda, 0x57, 0xa0, 0x1d, 0x10, 0x40, 0x00, 0x80, 0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0xf0},
    {0xc1, 0xda, 0x57, 0xa1, 0x1d, 0x11, 0x40, 0x00, 0x80, 0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0xf1},
};
static int cards[DEVICE_COUNT], visible;

bool is_device(CUdevice device) { return device >= 0 && device < visible; }

int card_of(CUdevice device) { return cards[device]; }

static int pci_bus_of(CUdevice device) { return 0x17 + card_of(device); }

/* An entry is a card's number, or the start of its UUID as nvidia-smi prints it. */
static int card_named(const char *entry, size_t length) {
    for (int card = 0; card < DEVICE_COUNT; card++) {
        char text[48] = "GPU", *end = text + 3;
        for (int i = 0; i < 16; i++) {
            end += sprintf(end, i == 0 || (i >= 4 && i <= 10 && i % 2 == 0) ? "-%02x" : "%02x", uuids[card][i]);
        }
        if (length == 1 && entry[0] == '0' + card) return card;
        if (length > strlen("GPU-c") && strncmp(entry, text, length) == 0) return card;
    }
    return -1;
}

static CUresult choose_cards(void) {
    const char *list = getenv("CUDA_VISIBLE_DEVICES");
    visible = 0;
    for (const char *entry = list ? list : "0,1"; *entry;) {
        size_t length = strcspn(entry, ",");
        int card = card_named(entry, length);
        if (card < 0) break;
        for (int seen = 0; seen < visible; seen++) REQUIRE(cards[seen] != card, CUDA_ERROR_INVALID_DEVICE);
        cards[visible++] = card;
        entry += length + (entry[length] == ',');
    }
    return visible ? CUDA_SUCCESS : CUDA_ERROR_NO_DEVICE;
}

CUresult cuInit(unsigned flags) {
    ENTER(cuInit, NEEDS_NOTHING);
    REQUIRE(flags == 0, CUDA_ERROR_INVALID_VALUE);
    if (!initialised) TRY(choose_cards());
    initialised = true;
    return CUDA_SUCCESS;
}

CUresult cuDriverGetVersion(int *version) {
    ENTER(cuDriverGetVersion, NEEDS_NOTHING);
    REQUIRE(version, CUDA_ERROR_INVALID_VALUE);
    *version = 13000;
    return CUDA_SUCCESS;
}

CUresult cuDeviceGetCount(int *count) {
    ENTER(cuDeviceGetCount, NEEDS_INIT);
    REQUIRE(count, CUDA_ERROR_INVALID_VALUE);
    *count = visible;
    return CUDA_SUCCESS;
}

static CUresult check_query(const void *answer, CUdevice device) {
    REQUIRE(answer, CUDA_ERROR_INVALID_VALUE);
    return is_device(device) ? CUDA_SUCCESS : CUDA_ERROR_INVALID_DEVICE;
}

CUresult cuDeviceGet(CUdevice *device, int ordinal) {
    ENTER(cuDeviceGet, NEEDS_INIT);
    TRY(check_query(device, ordinal));
    *device = ordinal;
    return CUDA_SUCCESS;
}

CUresult cuDeviceGetName(char *name, int length, CUdevice device) {
    ENTER(cuDeviceGetName, NEEDS_INIT);
    TRY(check_query(name, device));
    REQUIRE(length > 0, CUDA_ERROR_INVALID_VALUE);
    snprintf(name, (size_t)length, "CUDA stand-in %d (no GPU)", card_of(device));
    return CUDA_SUCCESS;
}

CUresult cuDeviceGetUuid(CUuuid *uuid, CUdevice device) {
    ENTER(cuDeviceGetUuid, NEEDS_INIT);
    TRY(check_query(uuid, device));
    memcpy(uuid->bytes, uuids[card_of(device)], sizeof uuid->bytes);
    return CUDA_SUCCESS;
}

CUresult cuDeviceGetPCIBusId(char *id, int length, CUdevice device) {
    ENTER(cuDeviceGetPCIBusId, NEEDS_INIT);
    TRY(check_query(id, device));
    REQUIRE(length >= 13, CUDA_ERROR_INVALID_VALUE);
    snprintf(id, (size_t)length, "0000:%02X:00.0", pci_bus_of(device));
    return CUDA_SUCCESS;
}

CUresult cuDeviceTotalMem(size_t *bytes, CUdevice device) {
    ENTER(cuDeviceTotalMem, NEEDS_INIT);
    TRY(check_query(bytes, device));
    *bytes = settings.device_bytes;
    return CUDA_SUCCESS;
}

static int attribute_of(CUdevice_attribute attribute, CUdevice device) {
    switch (attribute) {
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR:
        return 8;
    case CU_DEVICE_ATTRIBUTE_PCI_BUS_ID:
        return pci_bus_of(device);
    case CU_DEVICE_ATTRIBUTE_IPC_EVENT_SUPPORTED:
        return settings.ipc;
    case CU_DEVICE_ATTRIBUTE_INTEGRATED:
        return settings.integrated;
    case CU_DEVICE_ATTRIBUTE_READ_ONLY_HOST_REGISTER_SUPPORTED:
        return !settings.integrated;
    case CU_DEVICE_ATTRIBUTE_UNIFIED_ADDRESSING:
    case CU_DEVICE_ATTRIBUTE_CAN_MAP_HOST_MEMORY:
    case CU_DEVICE_ATTRIBUTE_MANAGED_MEMORY:
    case CU_DEVICE_ATTRIBUTE_HOST_REGISTER_SUPPORTED:
        return 1;
    default:
        return 0;
    }
}

CUresult cuDeviceGetAttribute(int *value, CUdevice_attribute attribute, CUdevice device) {
    ENTER(cuDeviceGetAttribute, NEEDS_INIT);
    TRY(check_query(value, device));
    REQUIRE(attribute > 0 && attribute < CU_DEVICE_ATTRIBUTE_MAX, CUDA_ERROR_INVALID_VALUE);
    *value = attribute_of(attribute, device);
    return CUDA_SUCCESS;
}

CUresult cuDeviceCanAccessPeer(int *can, CUdevice device, CUdevice peer) {
    ENTER(cuDeviceCanAccessPeer, NEEDS_INIT);
    TRY(check_query(can, device));
    TRY(check_query(can, peer));
    *can = settings.peer_access && device != peer;
    return CUDA_SUCCESS;
}

/* JCuda imports the name from before MIG. */
#undef cuDeviceGetUuid
EXPORT CUresult cuDeviceGetUuid(CUuuid *uuid, CUdevice device) { return cuDeviceGetUuid_v2(uuid, device); }
