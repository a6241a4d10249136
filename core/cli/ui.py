"""`ui`: MLflow's own interface, on loopback."""

import os
import socket
import sys
from dataclasses import dataclass
from pathlib import Path

from core.cli.overrides import as_dict
from core.errors import InputError
from core.options import option, validated
from core.tracking.client import server_environment, tracking_uri, without_password

_HOST = "127.0.0.1"


@dataclass
class Keys:
    port: int = option(5000, "Port on 127.0.0.1", minimum=1, maximum=65535)


def main(words: list[str]) -> None:
    port, uri = Keys(**validated(Keys, as_dict(words))).port, tracking_uri()
    if uri.startswith("http"):
        print(f"MLFLOW_TRACKING_URI names a server. Open {without_password(uri)}")
        return
    if uri.startswith("sqlite:///") and not (store := Path(uri[10:].partition("?")[0])).exists():
        raise InputError(
            f"no MLflow store at {store.absolute()}. Go to the folder where you ran Fibercut."
        )
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        raise InputError(
            f"port {port} is not free ({os.strerror(error.errno or 0)}). Set port=ANOTHER."
        ) from None
    print(f"MLflow is starting at http://{_HOST}:{port} (Ctrl-C stops it).", flush=True)
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--backend-store-uri", uri]
    command += ["--host", _HOST, "--port", str(port), "--workers", "1"]
    os.execve(
        sys.executable, [*command, "--uvicorn-opts", "--log-level warning"], server_environment()
    )
