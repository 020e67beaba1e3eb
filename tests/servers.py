"""A folder served on loopback, as a web server and as just enough of S3, with faults on demand."""

import hashlib
import os
import re
import ssl
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

METADATA = r"/(\.z\w+|zarr\.json|(time|lat|lon|latitude|longitude)/.*)$"


class Server(ThreadingHTTPServer):
    """`sent` lists (path, bytes) of each reply, and `requests` (method, path) of each request."""

    request_queue_size = 64

    def __init__(self, folder, certificate=None):
        """With one of trustme's certificates it speaks HTTPS."""
        super().__init__(("127.0.0.1", 0), _Handler)
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            certificate.configure_cert(context)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        scheme = "https" if certificate else "http"
        self.folder, self.url = Path(folder), f"{scheme}://127.0.0.1:{self.server_port}"
        self.sent, self.requests, self.faults = [], [], []
        self.query = None  # that every request must carry
        self.serves_ranges = True
        self.before_answer = lambda request: None
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def fail(self, pattern, how, times=1000, method="GET", after=0):
        """`how` is a status, "drop", "cut", "cut unannounced" or "stall"."""
        self.faults.append([pattern, method, iter([None] * after + [how] * times)])

    def data_bytes(self):
        return sum(size for path, size in self.sent if not re.search(METADATA, path))

    def handle_error(self, *_):
        pass  # a client that hangs up

    def environment(self):
        """Settings that keep the short name and the S3 client on this server."""
        return {
            "GRIDSOLAR_POWER_URL": self.url,
            "AWS_ENDPOINT_URL": self.url,
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_S3_ENDPOINT": self.url.partition("://")[2],  # these two are GDAL's
            "CPL_AWS_AUTODETECT_EC2": "NO",
            "no_proxy": "127.0.0.1",
        }


def _tag(data):
    return f'"{hashlib.md5(data).hexdigest()}"'


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def answer(self):
        server, url = self.server, urlsplit(self.path)
        self.name, self.fault = unquote(url.path), None
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        server.requests.append((self.command, self.name))
        server.before_answer(self)
        for pattern, method, outcomes in server.faults:
            if method == self.command and re.search(pattern, self.name):
                self.fault = self.fault or next(outcomes, None)
        file = server.folder / self.name.lstrip("/")
        if server.query not in (None, url.query):
            self.reply(403)
        elif isinstance(self.fault, int):
            self.reply(self.fault)
        elif self.fault in ("drop", "stall"):
            server.closing.wait(5 if self.fault == "stall" else 0)
            self.close_connection = True
        elif "list-type" in url.query:
            self.list_objects(file, parse_qs(url.query))
        elif self.command == "PUT":
            self.put(file, body)
        elif self.command == "DELETE":
            with suppress(OSError):
                file.unlink()
            self.reply(204)
        elif file.is_file():
            self.get(file.read_bytes())
        else:
            self.reply(404, b"<Error><Code>NoSuchKey</Code><Message>-</Message></Error>")

    do_GET = do_HEAD = do_PUT = do_DELETE = answer

    def get(self, data):
        headers = {"ETag": _tag(data)}
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if not (wanted and self.server.serves_ranges):
            return self.reply(200, data, headers)
        first, last = int(wanted[1]), min(int(wanted[2]), len(data) - 1)
        headers["Content-Range"] = f"bytes {first}-{last}/{len(data)}"
        return self.reply(206, data[first : last + 1], headers)

    def put(self, file, body):
        if source := self.headers.get("x-amz-copy-source"):
            body = (self.server.folder / unquote(source).lstrip("/")).read_bytes()
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(body)
        self.reply(200, b"<CopyObjectResult></CopyObjectResult>" if source else b"")

    def list_objects(self, bucket, query):
        prefix = query.get("prefix", [""])[0]
        keys = [p.relative_to(bucket).as_posix() for p in bucket.rglob("*") if p.is_file()]
        entries = set()
        for key in (key for key in keys if key.startswith(prefix)):
            folder, slash, _ = key.removeprefix(prefix).partition("/")
            if slash and "delimiter" in query:
                entries.add(f"<CommonPrefixes><Prefix>{prefix}{folder}/</Prefix></CommonPrefixes>")
            else:
                data = (bucket / key).read_bytes()
                about = f"<Size>{len(data)}</Size><ETag>{_tag(data)}</ETag>"
                entries.add(f"<Contents><Key>{key}</Key>{about}</Contents>")
        listing = f"<KeyCount>{len(entries)}</KeyCount>{''.join(sorted(entries))}"
        self.reply(200, f"<ListBucketResult>{listing}</ListBucketResult>".encode())

    def reply(self, status, body=b"", headers=None):
        self.send_response(status)
        length = {} if self.fault == "cut unannounced" else {"Content-Length": len(body)}
        for key, value in ((headers or {}) | length).items():
            self.send_header(key, value)
        self.end_headers()
        if self.fault in ("cut", "cut unannounced"):
            body, self.close_connection = body[: len(body) // 2], True
        if self.command != "HEAD":
            if status < 300:
                self.server.sent.append((self.name, len(body)))
            self.wfile.write(body)
