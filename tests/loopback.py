"""A file server on the loopback interface, with range requests and faults on demand.

It is a process of its own, since GDAL may hold Python's lock while it waits for a reply.
"""

import json
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

FAULT = "fault.json"  # {"file": the end of a name, "kind": a status, "cut" or "stall", "times": n, "from": a byte}
LOG = "requests.log"  # a line per reply: the file and the bytes sent


def _due_fault(name, first_byte):
    if not Path(FAULT).exists():
        return None
    fault = json.loads(Path(FAULT).read_text())
    given = Path(LOG).read_text().count("fault") if Path(LOG).exists() else 0
    if name.endswith(fault["file"]) and first_byte >= fault.get("from", 0) and given < fault.get("times", 10**9):
        return fault["kind"]
    return None


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def do_GET(self):
        path = Path(self.path.partition("?")[0].lstrip("/"))
        if not path.is_file():
            return self.send_error(404)
        whole = path.read_bytes()
        span = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        first = int(span[1]) if span else 0
        body = whole[first : int(span[2]) + 1] if span else whole
        fault = _due_fault(path.name, first)
        with open(LOG, "a") as log:
            print("fault" if fault else path.name, len(body) * (self.command == "GET"), file=log)
        if isinstance(fault, int):
            return self.send_error(fault)
        if fault == "stall":
            return time.sleep(60)

        self.send_response(206 if span else 200)
        self.send_header("Accept-Ranges", "bytes")
        self.send_header("Content-Length", str(len(body)))
        if span:
            self.send_header("Content-Range", f"bytes {first}-{first + len(body) - 1}/{len(whole)}")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    do_HEAD = do_GET


@contextmanager
def serving(folder):
    with subprocess.Popen([sys.executable, __file__], cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield SimpleNamespace(url=f"http://127.0.0.1:{process.stdout.readline().strip()}")
        finally:
            process.kill()


if __name__ == "__main__":
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
    print(server.server_port, flush=True)
    server.serve_forever()
