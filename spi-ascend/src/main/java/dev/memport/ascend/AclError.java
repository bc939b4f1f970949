package dev.memport.ascend;

import org.jspecify.annotations.Nullable;

/** The codes that memport's calls can return, under the header's names, with what each most likely means. */
enum AclError {
    ACL_ERROR_INVALID_PARAM(100000, "the runtime refused an argument"),
    ACL_ERROR_UNINITIALIZE(100001, "other code called aclFinalize; close every Memport before that"),
    ACL_ERROR_REPEAT_INITIALIZE(100002, "other code called aclInit first"),
    ACL_ERROR_REPEAT_FINALIZE(100037, "other code called aclFinalize; close every Memport before that"),
    ACL_ERROR_BAD_ALLOC(200000, "memory has run out; close regions or trim pools"),
    ACL_ERROR_INTERNAL_ERROR(500000, "CANN could not start; source its set_env.sh, and see ~/ascend/log"),
    ACL_ERROR_RT_PARAM_INVALID(107000, "an address, size or key is not one that the runtime knows"),
    ACL_ERROR_RT_INVALID_DEVICEID(107001, "the device is not visible; check ASCEND_RT_VISIBLE_DEVICES"),
    ACL_ERROR_RT_CONTEXT_NULL(107002, "other code reset the device; close every Memport before that"),
    ACL_ERROR_RT_STREAM_CONTEXT(107003, "other code reset the device; close every Memport before that"),
    ACL_ERROR_RT_INVALID_HANDLE(107017, "other code reset the device; close every Memport before that"),
    ACL_ERROR_RT_STREAM_CAPTURED(107027, "a stream is being captured; use memport only between captures"),
    ACL_ERROR_RT_CAPTURE_MODE_NOT_SUPPORT(107030, "a stream is being captured; use memport only between captures"),
    ACL_ERROR_RT_FEATURE_NOT_SUPPORT(207000, "this product or driver lacks the feature; update the driver"),
    ACL_ERROR_RT_MEMORY_ALLOCATION(207001, "memory has run out; close regions or trim pools"),
    ACL_ERROR_RT_NO_DEVICE(207004, "no NPU is visible; check npu-smi info, and that ASCEND_RT_VISIBLE_DEVICES ascends"),
    ACL_ERROR_RT_NO_PERMISSION(207006, "this process may not do that; check its rights on /dev/davinci*"),
    ACL_ERROR_RT_NO_STREAM_RESOURCE(207008, "the device has no stream left; destroy some"),
    ACL_ERROR_RT_DEVICE_OOM(207018, "memory has run out; close regions or trim pools"),
    ACL_ERROR_RT_INTERNAL_ERROR(507000, "the runtime failed; see CANN's log in ~/ascend/log"),
    ACL_ERROR_RT_MODEL_EXECUTE(507011, "earlier work on the device failed; see CANN's log in ~/ascend/log"),
    ACL_ERROR_RT_AICORE_EXCEPTION(507015, "an earlier kernel failed; see CANN's log in ~/ascend/log"),
    ACL_ERROR_RT_AICPU_EXCEPTION(507018, "an earlier kernel failed; see CANN's log in ~/ascend/log"),
    ACL_ERROR_RT_DEV_SETUP_ERROR(507033, "the device did not open; check npu-smi info, and who else is using it"),
    ACL_ERROR_RT_VECTOR_CORE_EXCEPTION(507035, "an earlier kernel failed; see CANN's log in ~/ascend/log"),
    ACL_ERROR_RT_DRV_INTERNAL_ERROR(507899, "the driver refused, or an exporter has ended; see dmesg and ~/ascend/log");

    final int code;
    final String likelyCause;

    AclError(int code, String likelyCause) {
        this.code = code;
        this.likelyCause = likelyCause;
    }

    static @Nullable AclError of(int code) {
        for (AclError error : values()) {
            if (error.code == code) {
                return error;
            }
        }
        return null;
    }
}
