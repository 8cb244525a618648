"""Enhance a video's frames without flicker, as a camera loop would: python video.py clip.mp4 better.mp4

It needs the extra `video`. To keep the sound and the metadata too, run: fastenh clip.mp4 -o better.mp4
"""

import sys

import av

import fastenh

stream = fastenh.Auto().stream()
with av.open(sys.argv[1]) as source, av.open(sys.argv[2], "w") as target:
    video = source.streams.video[0]
    encoder = target.add_stream("libx264", video.guessed_rate, width=video.width, height=video.height)
    for frame in source.decode(video):
        enhanced = stream(frame.to_ndarray(format="rgb24"))
        target.mux(encoder.encode(av.VideoFrame.from_ndarray(enhanced, "rgb24")))
    target.mux(encoder.encode())
