"""HEIC and AVIF. Both keep their images as items in the boxes of the ISO base media file format, as MP4 has them."""
