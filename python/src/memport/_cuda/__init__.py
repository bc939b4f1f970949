"""CUDA IPC, through the driver library and ctypes."""
