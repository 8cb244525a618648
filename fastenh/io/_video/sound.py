"""Sound that its container cannot take as it is, and that is therefore encoded again."""

from collections.abc import Iterator
from typing import Any

import numpy as np

SAMPLE_RATE = 48000
# By the number of channels. Every encoder takes these, and none of them has two names for one place.
_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
_FOR_OPUS = {"5.0": "5.1", "6.1": "7.1"}  # FFmpeg's encoder swaps the channels of these, so they get one more


def usual_layout(layout: Any) -> str:
    return _LAYOUTS.get(layout.nb_channels, layout.name)


def layout_to_encode(layout: Any, codec: str) -> str:
    usual = usual_layout(layout)
    return _FOR_OPUS.get(usual, usual) if codec == "libopus" else usual


def is_unnamed(layout: Any) -> bool:
    """Whether it says only how many channels there are, as PCM in AVI and Matroska does."""
    return layout.name.endswith("channels")


def encoders_for(container: str) -> tuple[str, ...]:
    """In the order in which they are tried. PCM takes layouts that AAC does not."""
    return {"webm": ("libopus",), "mpegts": ("aac", "pcm_bluray")}.get(container, ("aac", "pcm_s24le"))


class Recoder:
    """From a source's packets to an encoder's. A broadcast may change its channels or its rate midway."""

    def __init__(self, av: Any, stream: Any) -> None:
        self._av = av
        self._stream = stream
        self._kind: object = None
        self._resampler: Any = None

    def _relabelled(self, sound: Any) -> Any:
        """With the usual names for its channels, or the resampler would mix some into others and drop some."""
        layout = usual_layout(sound.layout)
        if sound.layout.name == layout:
            return sound
        same = self._av.AudioFrame(sound.format.name, layout, sound.samples)
        for source, target in zip(sound.planes, same.planes, strict=True):
            size = min(source.buffer_size, target.buffer_size)
            np.frombuffer(target, np.uint8)[:size] = np.frombuffer(source, np.uint8)[:size]
        same.sample_rate, same.pts = sound.sample_rate, sound.pts
        if sound.time_base:
            same.time_base = sound.time_base
        return same

    def _encoded(self, sound: Any) -> Iterator[Any]:
        for resampled in self._resampler.resample(sound) if self._resampler is not None else ():
            yield from self._stream.encode(resampled)

    def recode(self, packet: Any) -> Iterator[Any]:
        encoder = self._stream.codec_context
        for sound in map(self._relabelled, packet.decode()):
            kind = sound.format.name, sound.layout.name, sound.sample_rate
            if kind != self._kind:
                yield from self._encoded(None)
                self._kind = kind
                self._resampler = self._av.AudioResampler(encoder.format, encoder.layout, encoder.sample_rate)
            yield from self._encoded(sound)

    def flush(self) -> Iterator[Any]:
        yield from self._encoded(None)
        yield from self._stream.encode(None)
