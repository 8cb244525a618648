"""The headers of video codecs, whose fields are not whole bytes."""


class Bits:
    """Reads big-endian fields, one after the other."""

    def __init__(self, data: bytes) -> None:
        self._number = int.from_bytes(data)
        self._left = 8 * len(data)

    def take(self, count: int) -> int:
        self._left -= count
        if self._left < 0:
            raise ValueError("it is damaged: a header ends early")
        return self._number >> self._left & ((1 << count) - 1)

    def skip_golomb(self, fields: int = 1) -> None:
        """An exponential Golomb code has as many bits behind its first 1 as zeros before it."""
        for _ in range(fields):
            zeros = 0
            while not self.take(1):
                zeros += 1
            self.take(zeros)
