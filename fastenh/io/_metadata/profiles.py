"""Which pixels an ICC profile is for. Viewers ignore one that is for others, or refuse the file."""

GRAY = "gray"
RGB = "RGB"
CMYK = "CMYK"

_SPACE = slice(16, 20)
_SIGNATURE = slice(36, 40)
_SPACES = {b"GRAY": GRAY, b"RGB ": RGB, b"CMYK": CMYK}


def misfit(profile: bytes | None, space: str) -> str | None:
    """The name of the profile for a warning, if it is for another colour space than that."""
    if profile is None or profile[_SIGNATURE] != b"acsp":
        return None
    its_space = _SPACES.get(bytes(profile[_SPACE]), "other colours")
    return None if its_space == space else f"the ICC profile (it is for {its_space}, not {space})"
