from PyInstaller.utils.hooks import collect_submodules

hiddenimports = [
    *collect_submodules("fastenh"),
    *collect_submodules("imagecodecs", lambda name: name.startswith("imagecodecs._")),
    *(f"PIL.{name}ImagePlugin" for name in ("Jpeg", "Png", "WebP", "Avif", "Bmp", "Gif", "Ppm")),
    "pyfftw.pyfftw",
    "av",
    "pillow_heif",
]
