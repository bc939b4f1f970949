"""The arguments, the two commands, and the exit codes."""

import argparse
import contextlib
import errno
import os
import signal
import sys
import time
from typing import NoReturn

import memport
from memport import Handle, Memport, Region
from memport._command import contents

_DEFAULT_EXPIRY = 60.0
_POLL = 0.02
_LONGEST_LINE = 1 << 18
_BROKEN_PIPE = 141

# The first that fits counts.
_EXIT_CODES: tuple[tuple[int, tuple[type[Exception], ...]], ...] = (
    (2, (ValueError, TypeError, IsADirectoryError)),
    (3, (memport.StaleHandleError, memport.PeerGoneError, FileNotFoundError, NotADirectoryError)),
    (4, (memport.UnavailableError,)),
    (5, (MemoryError,)),
    (6, (PermissionError,)),
)
_EXIT_CODES_BY_ERRNO: dict[int | None, int] = {errno.ENOSPC: 5, errno.EDQUOT: 5, errno.EFBIG: 5, errno.EROFS: 6}


def main() -> int:
    options = _parser().parse_args()
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _exit_on_signal)
    try:
        with Memport(options.namespace) as port:
            options.run(port, options)
    except BrokenPipeError:
        # Python flushes stdout once more at exit, and would report that failure too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except (memport.MemportError, OSError, ValueError, TypeError, MemoryError) as error:
        _note(f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else str(error))
        fallback = _EXIT_CODES_BY_ERRNO.get(getattr(error, "errno", None), 1)
        return next((code for code, kinds in _EXIT_CODES if isinstance(error, kinds)), fallback)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m memport", description="Hands a file to another process.")
    parser.add_argument("--version", action="version", version=f"memport {memport.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    exporting = commands.add_parser("export", help="load a file, print its handle, and hold it until stdin closes")
    exporting.add_argument("file", metavar="FILE", help="a .npy tensor, any other file as bytes, or - for stdin")
    exporting.add_argument("--transfer", action="store_true", help="print a handle for one import, and exit")
    exporting.add_argument("--expires", type=float, metavar="SECONDS", help="how long a transfer lasts (default: 60)")
    exporting.add_argument("--device", default=os.environ.get("MEMPORT_DEVICE") or "host", help="host, cuda:N or auto")
    exporting.set_defaults(run=_export)

    importing = commands.add_parser("import", help="print the type, size and SHA-256 of a handle's region")
    importing.add_argument("handle", metavar="HANDLE", help="a handle, or - to read one from stdin")
    importing.add_argument("-o", "--output", metavar="FILE", help="save it: as a .npy tensor, as bytes, or - to stdout")
    importing.add_argument("--hold", action="store_true", help="then hold the region until stdin closes")
    importing.set_defaults(run=_import)

    for each in (parser, exporting, importing):
        each.add_argument(
            "--namespace", default=None if each is parser else argparse.SUPPRESS, help="default: MEMPORT_NAMESPACE"
        )
    return parser


def _export(port: Memport, options: argparse.Namespace) -> None:
    if options.expires is not None and not (options.transfer and options.expires > 0):
        raise ValueError("--expires needs --transfer, and a time above zero.")
    with contents.load(options.file, port, options.device) as region:
        if options.transfer:
            _transfer(port, region, options.expires or _DEFAULT_EXPIRY)
            return
        print(region.export(), flush=True)
        while options.file == "-":
            signal.pause()
        _hold_until_input_ends()


def _transfer(port: Memport, region: Region, expiry: float) -> None:
    deadline = time.monotonic() + expiry
    handle = region.transfer(expiry)
    region.close()
    try:
        print(handle, flush=True)
        if region.device == "host" or not handle.nbytes:
            return
        # Device memory ends with this process.
        while port.is_live(handle):
            time.sleep(_POLL)
    except BaseException:
        with contextlib.suppress(memport.StaleHandleError):
            port.import_region(handle).close()
        raise
    expired = time.monotonic() >= deadline
    while port.stats().allocated_bytes:
        time.sleep(_POLL)
    if expired:
        raise memport.StaleHandleError("The transfer expired unclaimed. Import it sooner, or give a longer --expires.")


def _import(port: Memport, options: argparse.Namespace) -> None:
    handle = Handle(_line_of_input() if options.handle == "-" else options.handle)
    # Whatever can be refused is refused before the import, which uses a transfer up.
    as_npy = contents.is_npy(options.output or "")
    if as_npy and handle.element_type in ("bfloat16", "byte_string"):
        raise ValueError(f"A .npy file cannot hold {handle.element_type}. Save its bytes under another name.")
    region = None
    try:
        with contents.output(options.output) as file:
            region = port.import_region(handle)
            digest = contents.save(region, file, as_npy=as_npy)
    except BaseException:
        if region is not None and handle.is_transfer:
            _note(f"The transfer was claimed but not saved. Within 60 s, import this in its place: {region.transfer()}")
        raise
    with region:
        print(
            f"type: {region._tensor()}\nsize: {region.nbytes} bytes\ndevice: {region.device}\nsha256: {digest}",
            file=sys.stderr if options.output == "-" else sys.stdout,
            flush=True,
        )
        if options.hold:
            _hold_until_input_ends()


def _line_of_input() -> str:
    """Reads no further than the first line with text on it, since its writer may be waiting for the import."""
    text = ""
    while not text.strip() and (line := sys.stdin.buffer.readline(_LONGEST_LINE)):
        # Dropping the zeros and the byte order mark reads UTF-16 too, as a handle is ASCII.
        text = line.removeprefix(b"\xff\xfe").removeprefix(b"\xfe\xff").replace(b"\0", b"").decode(errors="replace")
        text = text.removeprefix("\ufeff")
    return text


def _hold_until_input_ends() -> None:
    if sys.stdin.isatty():
        _note("Holding the region. Ctrl-D lets it go.")
    while sys.stdin.buffer.readline(_LONGEST_LINE):
        pass


def _note(text: str) -> None:
    print(f"memport: {text}", file=sys.stderr)


def _exit_on_signal(number: int, _: object) -> NoReturn:
    sys.exit(128 + number)
