"""A webhook's receiver, written as the manual says: it drops a ``seq`` that it has had."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["content-length"])))
        status = self.server.answer(message)
        if status == 200 and message["seq"] not in self.server.messages:
            self.server.messages[message["seq"]] = message
            self.server.taken.append((message["type"], message["alarm"]["kind"]))
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def webhook_receiver():
    """Set its ``answer``, from a message to a status, to make it fail."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as receiver:
        receiver.messages, receiver.taken, receiver.answer = {}, [], lambda _: 200
        receiver.url = f"http://127.0.0.1:{receiver.server_port}/secret-path"
        threading.Thread(target=receiver.serve_forever).start()
        try:
            yield receiver
        finally:
            receiver.shutdown()
