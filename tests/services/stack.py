"""docker-compose.yml as plain processes on loopback: its own commands and variables, and the real Caddyfile.

Only addresses and folders are changed. pgbouncer, which compose does not have, stands before PostgreSQL.
"""

import json
import os
import shutil
import socket
import ssl
import subprocess
import sys
from http.client import HTTPConnection
from pathlib import Path

import psycopg
import yaml

from tests.processes import ROOT, Installation, Process, spare_port, wait_until
from tests.programs import need

PATH = os.pathsep.join([str(Path(sys.executable).parent), os.defpath])
# Server connections are taken in turn, and wiped after each transaction: whatever counts on a session fails every time.
PGBOUNCER = """\
[databases]
* = host=127.0.0.1 port={server} user=labcal
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
server_round_robin = 1
server_reset_query_always = 1
"""


def caddy():
    return need("Caddy", "caddy")


def compose(folder, **variables):
    """The services, as Compose reads them with these variables in `.env`."""
    shutil.copy(ROOT / "docker-compose.yml", folder)
    Path(folder, ".env").write_text("".join(f"{name}='{value}'\n" for name, value in variables.items()))
    command = [need("Docker Compose", "docker-compose"), "config"]
    done = subprocess.run(command, cwd=folder, env={}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout.replace("$$", "$"))["services"]


def caddy_config(service, folder):
    """What the service's command would run, as Caddy's JSON. Adapting starts nothing and asks no one."""
    *shell, script = service["command"]
    assert script.count("caddy run") == 1
    script = script.replace("caddy run", "caddy adapt").replace("/etc/caddy", str(ROOT))
    variables = service["environment"] | {"PATH": f"{Path(caddy()).parent}{os.pathsep}{PATH}", "HOME": str(folder)}
    done = subprocess.run([*shell, script], env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


class Stack:
    def __init__(self, folder, postgres, redis, **variables):
        self.folder, self.postgres, self.port = folder, postgres, spare_port()
        self.services = compose(folder, POSTGRES_PASSWORD="unused", **variables)
        self.url = f"https://localhost:{self.port}"
        self.authority = folder / "caddy/pki/authorities/local/root.crt"
        self.pooler = f"127.0.0.1:{spare_port()}"
        self.installation = installation = Installation(folder / "web")
        environment = self.services["web"]["environment"]
        installation.env = environment | {
            "PATH": PATH,
            "HOME": str(folder),
            "OPENBLAS_NUM_THREADS": "1",
            "LABCAL_DATA": installation.env["LABCAL_DATA"],
            "DATABASE_URL": environment["DATABASE_URL"].replace("@postgres/", f"@{self.pooler}/"),
            "REDIS_URL": environment["REDIS_URL"].replace("redis://redis:6379/0", redis.url),
        }
        self.web_address = f"127.0.0.1:{installation.port}"
        self.caddy = caddy_config(self.services["caddy"], folder)

    def start(self):
        self.postgres.new_database(name="labcal", migrated=True)
        self._pgbouncer()
        web = self._service("web")
        wait_until(lambda: "Listening at" in web.output or web.child.poll() is not None, "gunicorn", 300)
        assert web.child.poll() is None, web.output
        self._service("worker")
        self._service("beat")
        self._caddy()

    def _service(self, name):
        command = self.services[name]["command"].replace("0.0.0.0:8000", self.web_address)
        assert "0.0.0.0" not in command
        return self.installation.start(name, ["sh", "-c", f"exec {command}"])

    def _pgbouncer(self):
        settings = self.postgres.folder / "pgbouncer.ini"  # where the user that PostgreSQL runs as can read it
        settings.write_text(PGBOUNCER.format(server=self.postgres.port, port=self.pooler.partition(":")[2]))
        command = [need("pgbouncer", "pgbouncer", "/usr/sbin/pgbouncer"), settings]
        self.installation.processes.append(Process(command, self.folder / "pgbouncer.log", **self.postgres.options))
        self.installation.processes[-1].start()
        wait_until(lambda: psycopg.connect(self.installation.env["DATABASE_URL"]).close() or True, "pgbouncer")

    def _caddy(self):
        config = json.loads(json.dumps(self.caddy).replace("web:8000", self.web_address))
        issuers = [issuer for policy in config["apps"]["tls"]["automation"]["policies"] for issuer in policy["issuers"]]
        assert {issuer["module"] for issuer in issuers} == {"internal"}
        config["admin"] = {"disabled": True, "config": {"persist": False}}
        config["storage"] = {"module": "file_system", "root": str(self.folder / "caddy")}
        config["apps"]["pki"] = {"certificate_authorities": {"local": {"install_trust": False}}}
        config["apps"]["http"]["https_port"] = self.port
        (server,) = config["apps"]["http"]["servers"].values()
        server |= {"listen": [f"127.0.0.1:{self.port}"], "automatic_https": {"disable_redirects": True}}
        (self.folder / "caddy.json").write_text(json.dumps(config))
        self.installation.start("caddy", [caddy(), "run", "--config", self.folder / "caddy.json"])
        wait_until(self.authority.exists, "Caddy's authority")

    def connect(self, host):
        """As to a container: the address that is reached is not the one that the user typed."""
        context = ssl.create_default_context(cafile=self.authority)
        connection = HTTPConnection(host, self.port, timeout=120)
        connection.sock = context.wrap_socket(
            socket.create_connection(("127.0.0.1", self.port), timeout=120), server_hostname=host
        )
        return connection
