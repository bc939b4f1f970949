/* The only file that is compiled anew for each CANN release. */
#include <stdio.h>

#include "stand_in.h"

aclError aclrtGetVersion(int32_t *major, int32_t *minor, int32_t *patch) {
    ENTER(NEEDS_NOTHING);
    REQUIRE(major && minor && patch, ACL_ERROR_INVALID_PARAM, "an argument is NULL");
    *major = ACL_MAJOR_VERSION;
    *minor = API_MINOR;
    *patch = 0;
    return ACL_SUCCESS;
}

aclError aclsysGetVersionStr(char *package, char *version) {
    ENTER(NEEDS_NOTHING);
    REQUIRE(package && version, ACL_ERROR_INVALID_PARAM, "an argument is NULL");
    snprintf(version, ACL_PKG_VERSION_MAX_SIZE, "%s.0", CANN_RELEASE);
    return ACL_SUCCESS;
}
