"""Real servers on loopback, each serving one folder to the user `logger`."""

import base64
import email
import email.policy
import http.client
import http.server
import json
import os
import posixpath
import socket
import socketserver
import threading
import time
import urllib.error
import urllib.request
from contextlib import closing, contextmanager, suppress
from functools import partial
from types import SimpleNamespace

from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from helpers import heavy

HOST, USER, PASSWORD = "127.0.0.1", "logger", "s3cr3t/p@ss"


@contextmanager
def web(folder, downloads, faults=(), answer=lambda request: None):
    """`faults` are used up one for each download: a status, or "cut" for half the file.

    `answer` sees each request first. It may return a status, or the path to serve instead.
    """
    faults = list(faults)

    class Handler(http.server.SimpleHTTPRequestHandler):
        def send_head(self):
            if self.headers["Authorization"] != "Basic " + base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode():
                return self.send_error(401)
            if isinstance(own := answer(self), int):
                return self.send_error(own)
            self.path = own or self.path
            if self.command == "GET" and faults and faults[0] != "cut":
                return self.send_error(faults.pop(0))
            return super().send_head()

        def copyfile(self, source, target):
            data = source.read()
            target.write(data[: len(data) // 2] if faults and faults.pop(0) else data)
            downloads.extend([self.path] * (not self.path.endswith("/")))

        def log_message(self, *_):
            pass

    with _serving(partial(Handler, directory=folder)) as host:
        yield host


@contextmanager
def _serving(handler):
    with http.server.ThreadingHTTPServer((HOST, 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"{HOST}:{server.server_port}"
        server.shutdown()


@contextmanager
def webhook():
    """It keeps what is posted to it in `messages`, unless its `status` is set to a failing or redirecting one."""
    hook = SimpleNamespace(messages=[], paths=[], status=200)

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            posted = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            hook.paths.append(self.path)
            hook.messages.extend([posted["message"]] * (hook.status == 200))
            self.send_response(hook.status)
            self.send_header("Location", "/moved")
            self.end_headers()
            self.wfile.write(self.path.encode())

        def do_GET(self):
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with _serving(Handler) as host:
        hook.url = f"json://{host}/hook"
        yield hook


@contextmanager
def smtp(mails):
    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 ready\r\n")
            for line in self.rfile:
                if line.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    data = b"".join(iter(self.rfile.readline, b".\r\n"))
                    mails.append(email.message_from_bytes(data, policy=email.policy.default))
                self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")

    with _serving(Handler) as host:
        yield host


@contextmanager
def ftp(folder, downloads, manners=FTPHandler):
    class Handler(manners):
        authorizer, auth_failed_timeout = DummyAuthorizer(), 0

        def on_file_sent(self, file):
            downloads.append(file)

    Handler.authorizer.add_user(USER, PASSWORD, str(folder))
    server, stop = FTPServer((HOST, 0), Handler, ioloop=IOLoop()), threading.Event()

    def serve():
        while not stop.is_set():
            server.ioloop.loop(0.05, blocking=False)
        server.close_all()

    threading.Thread(target=serve, daemon=True).start()
    yield f"{HOST}:{server.address[1]}"
    stop.set()


class DosListings(FTPHandler):
    """As Microsoft's server: no MLSD."""

    def ftp_MLSD(self, path):
        self.respond("500 Command not understood.")

    def ftp_LIST(self, path):
        sizes = {one.name: "<DIR>" if one.is_dir() else one.stat().st_size for one in os.scandir(path)}
        lines = "".join(f"06-01-24  01:05PM  {size:>18} {name}\r\n" for name, size in sizes.items())
        self.push_dtp_data(lines.encode(), cmd="LIST")


class UnixListings(FTPHandler):
    ftp_MLSD = DosListings.ftp_MLSD


class StartsInHome(FTPHandler):
    """As a server that does not confine its users."""

    def on_login(self, username):
        self.fs.cwd = "/home"


class WindowsNames(FTPHandler):
    encoding = "cp1252"


class NoDataConnection(FTPHandler):
    def ftp_MLSD(self, path):
        self.respond("425 Cannot open data connection.")


@contextmanager
def sftp(folder, downloads, keys=None):
    """It shows the host keys that are in the list `keys` when a client connects. A login starts in `home`."""
    paramiko = heavy("paramiko")

    class Door(paramiko.ServerInterface):
        def check_auth_password(self, username, password):
            return paramiko.AUTH_SUCCESSFUL if (username, password) == (USER, PASSWORD) else paramiko.AUTH_FAILED

        def check_channel_request(self, kind, chanid):
            return paramiko.OPEN_SUCCEEDED

    def local(path):
        return folder / posixpath.join("/home", path).lstrip("/")

    class Files(paramiko.SFTPServerInterface):
        def canonicalize(self, path):
            return posixpath.normpath(posixpath.join("/home", path))

        def stat(self, path):
            return paramiko.SFTPAttributes.from_stat(local(path).stat())

        def list_folder(self, path):
            return [
                paramiko.SFTPAttributes.from_stat(one.stat(), os.fsencode(one.name)) for one in local(path).iterdir()
            ]

        def open(self, path, flags, attr):
            downloads.append(path)
            handle = paramiko.SFTPHandle(flags)
            handle.readfile = local(path).open("rb")
            return handle

    def serve():
        with suppress(OSError):
            while True:
                transport = paramiko.Transport(listener.accept()[0])
                for key in keys:
                    transport.add_server_key(key)
                transport.set_subsystem_handler("sftp", paramiko.SFTPServer, Files)
                transport.start_server(threading.Event(), Door())

    keys = keys or [paramiko.ECDSAKey.generate()]
    with socket.create_server((HOST, 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"{HOST}:{listener.getsockname()[1]}"


@contextmanager
def s3(monkeypatch):
    """A client of a server with the bucket `station`; the environment points at that server only."""
    boto3 = heavy("boto3")
    server = heavy("moto.server").ThreadedMotoServer(HOST, 0, verbose=False)
    server.start()
    for name in [name for name in os.environ if name.startswith("AWS_") and "METADATA" not in name]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://{HOST}:{server.get_host_and_port()[1]}")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", USER)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", PASSWORD)
    client = boto3.Session().client("s3", region_name="us-east-1")
    client.create_bucket(Bucket="station")
    yield client
    # The server's buckets live in this process, and would outlast it.
    urllib.request.urlopen(f"{os.environ['AWS_ENDPOINT_URL']}/moto-api/reset", b"").close()
    server.stop()


@contextmanager
def s3_proxy(monkeypatch, ignored=()):
    """Stands before the server of `s3`, and drops the `ignored` headers. It keeps the `puts`, or refuses them."""
    proxy, behind = SimpleNamespace(puts=[], is_read_only=False), os.environ["AWS_ENDPOINT_URL"].removeprefix("http://")

    class Handler(http.server.BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def forward(self):
            body = self.rfile.read(int(self.headers["Content-Length"] or 0))
            proxy.puts.extend([self.path] * (self.command == "PUT"))
            if proxy.is_read_only and self.command not in ("GET", "HEAD"):
                self.send_error(403)
                return
            headers = {name: value for name, value in self.headers.items() if name not in (*ignored, "Expect")}
            with closing(http.client.HTTPConnection(behind)) as server:
                server.request(self.command, self.path, body, headers)
                answer = server.getresponse()
                self.send_response_only(answer.status)
                for header in answer.getheaders():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(answer.read())

        do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = forward

        def log_message(self, *_):
            pass

    with _serving(Handler) as host, monkeypatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL", f"http://{host}")
        yield proxy


def ask(api, path, **body):
    """A question to a Prefect server."""
    request = urllib.request.Request(f"{api}/{path}", json.dumps(body).encode(), {"Content-Type": "application/json"})
    for tries_left in reversed(range(5)):
        try:
            with urllib.request.urlopen(request) as answer:
                return json.load(answer)
        except urllib.error.HTTPError as error:
            # While its database is locked it answers 503, at which its own clients try again too.
            if error.code != 503 or not tries_left:
                raise
            time.sleep(0.5)
    return None
