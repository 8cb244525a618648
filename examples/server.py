"""Relight the images that are posted to this machine: python server.py 8000

Try it with: curl --data-binary @photo.jpg http://127.0.0.1:8000 -o better.jpg
"""

import io
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import fastenh

MAX_BYTES = 50_000_000
MAX_PIXELS = 50_000_000
SOLVER = fastenh.Relight()  # all threads share it


def relight(upload):
    result = io.BytesIO()
    with fastenh.threads(1):  # requests already fill the cores
        picture = fastenh.io.read(upload, max_pixels=MAX_PIXELS)
        fastenh.io.write(result, SOLVER(picture), format="jpg")
    return result.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        try:
            size = int(self.headers.get("Content-Length", 0))
            if not 0 < size <= MAX_BYTES:
                raise ValueError(f"send an image of at most {MAX_BYTES} bytes")
            result = relight(self.rfile.read(size))
        except ValueError as error:
            self.send_error(HTTPStatus.BAD_REQUEST, explain=str(error))
            return
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", "image/jpeg")
        self.send_header("Content-Length", str(len(result)))
        self.end_headers()
        self.wfile.write(result)


fastenh.warmup(["relight"], dtypes=["uint8", "uint16"])  # so that no request waits for a kernel
with ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), Handler) as server:
    print(f"http://127.0.0.1:{server.server_port}", flush=True)
    server.serve_forever()
