"""Why a file cannot be read: it is too large, it is damaged, or it is of a kind that we do not support."""

import errno
import re
import zlib

MAX_PIXELS = 1_000_000_000
DAMAGED = "it is damaged or cut short"
MISSING_ROWS = f"{DAMAGED} (rows are missing)"
CUT_SHORT = "it is cut short"

_CONVERT = "convert it to TIFF or PNG with another program"
_DEVELOP = "develop it to a 16-bit TIFF first, with darktable or RawTherapee for example"

# What the libraries raise for bad data. They raise the same for what they lack, and then say so.
_WORDED = OSError, EOFError, SyntaxError, ValueError, RuntimeError, zlib.error
_LACK = re.compile(
    "unsupported(?! marker)|not supported|not implemented|cannot handle|requires the|no .*(decod|codec|plugin)", re.I
)
_OUR_PACKAGE = __package__.rpartition(".")[0]


class Unsupported(ValueError):
    """A sound file that we cannot read."""

    def __init__(self, what: str, way_round: str = _CONVERT) -> None:
        super().__init__(f"it is {what}, which is not supported; {way_round}")


def camera_raw() -> Unsupported:
    return Unsupported("a camera raw file", _DEVELOP)


def check_size(pixels: int, max_pixels: int) -> None:
    if pixels > max_pixels:
        raise ValueError(
            f"it claims {pixels:,} pixels, over the limit of {max_pixels:,} (max_pixels, or --max-pixels); "
            "without that flag, --tiled takes a TIFF, Zarr or .npy of any size"
        )


def _raising_module(error: BaseException) -> str:
    trace = error.__traceback__
    if trace is None:
        return ""
    while trace.tb_next is not None:
        trace = trace.tb_next
    return trace.tb_frame.f_globals.get("__name__", "")


def is_lack(error: Exception) -> bool:
    """Whether a library says that it lacks something, and not that the data is bad."""
    if isinstance(error, NotImplementedError | ImportError):
        return True
    return isinstance(error, _WORDED) and bool(_LACK.search(str(error)))


def detail_of(error: Exception) -> str:
    """A library's words in brackets. There are none if it merely tripped over bad data, as with a TypeError."""
    is_worded = isinstance(error, _WORDED) and not isinstance(error, UnicodeError)
    return f" ({error})" if is_worded and str(error) else ""


def cause_of(error: Exception) -> str:
    """An error that came up in reading, in words for a user. Our own errors have such words already."""
    is_ours = type(error) is ValueError and _raising_module(error).startswith(_OUR_PACKAGE)
    if is_ours or isinstance(error, Unsupported):
        return str(error)
    if isinstance(error, OSError) and error.strerror and error.errno != errno.EINVAL:  # that is a seek to nowhere
        return error.strerror
    if is_lack(error):
        return str(Unsupported(f"of a kind that its codec does not know{detail_of(error)}"))
    return DAMAGED + detail_of(error)
