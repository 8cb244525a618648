"""The kinds of video file, apart from the code that reads them, which a still image never needs."""

# FFmpeg's name of the container for each suffix.
CONTAINERS = {
    ".mp4": "mp4",
    ".m4v": "mp4",
    ".mov": "mov",
    ".mkv": "matroska",
    ".webm": "webm",
    ".avi": "avi",
    ".mts": "mpegts",
    ".m2ts": "mpegts",
    ".3gp": "3gp",
}
