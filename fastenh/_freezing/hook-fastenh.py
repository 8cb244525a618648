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

# Stored kernels are found by a digest of their source, so the program gets that too.
module_collection_mode = "pyz+py"
datas = [(release.BUILT_IN, "fastenh/_stored")] if os.path.isdir(release.BUILT_IN) else []
