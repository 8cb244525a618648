import os

from PyInstaller.utils.hooks import collect_submodules

from fastenh._runtime import release

hiddenimports = [
    *collect_submodules("fastenh"),
    *collect_submodules("imagecodecs", lambda name: name.startswith("imagecodecs._")),
    *(f"PIL.{name}ImagePlugin" for name in ("Jpeg", "Png", "WebP", "Avif", "Bmp", "Gif", "Ppm")),
    "pyfftw.pyfftw",
    "av",
    "pillow_heif",
]

# A frozen program cannot take the digest of its source, so it gets only the kernels that match that source now.
_name = f"{release.FOLDER_PREFIX}{release.DIGEST}"
_kernels = os.path.join(release.BUILT_IN, _name)
datas = [(_kernels, f"fastenh/_stored/{_name}")] if os.path.isdir(_kernels) else []
