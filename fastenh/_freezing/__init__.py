"""What PyInstaller must be told, for codecs and FFTs are imported only when they are needed."""

from pathlib import Path


def hook_folders() -> list[str]:
    return [str(Path(__file__).parent)]
