"""The process that holds MLflow: a JSON request on each line in, and a JSON answer out."""

import contextlib
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

ID_TAG, GROUP_TAG, PARENT_TAG = "fibercut.id", "fibercut.group", "mlflow.parentRunId"
# MLflow's own seven retries take four minutes to give up on a server that is down.
_FIRST_CONTACT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "5"}
_LATER = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1", "MLFLOW_HTTP_REQUEST_TIMEOUT": "15"}
_PER_BATCH = {"params": 100, "tags": 100, "metrics": 1000}  # MLflow's limits


@contextlib.contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(values)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


@contextlib.contextmanager
def _store(uri: str) -> Iterator[tuple[Any, Path | None]]:
    """A client; and for SQLite, the database, under a lock, since processes that set one up race."""
    from filelock import FileLock
    from mlflow import MlflowClient

    if not uri.startswith("sqlite:///"):
        if "://" in uri and not uri.startswith(("http", "file", "databricks")):
            _retry_databases_once()
        yield MlflowClient(uri), None
        return
    path = Path(unquote(uri.removeprefix("sqlite:///").partition("?")[0])).absolute()
    with FileLock(f"{path}.lock", timeout=120):
        if not path.exists():
            shutil.copyfile(_empty_store(), partial := f"{path}.tmp")
            Path(partial).replace(path)
        yield MlflowClient(uri if "?" in uri else f"sqlite:///{_quoted(path)}"), path


def _quoted(path: Path) -> str:
    return str(path).replace("%", "%25").replace("?", "%3F")


def _retry_databases_once() -> None:
    """A database server that is down would be tried ten times, for a minute and a half."""
    from mlflow.store.db import utils

    utils.MAX_RETRY_COUNT = 2


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="fibercut-", ignore_cleanup_errors=True)


@cache
def _empty_store() -> Path:
    """Made aside, since a store whose creation was cut short cannot be opened again."""
    from mlflow import MlflowClient

    path = Path(_scratch().name) / "empty.db"
    MlflowClient(f"sqlite:///{path}").search_experiments()
    return path


def _experiment(client: Any, database: Path | None) -> str:
    from mlflow.exceptions import MlflowException

    if chosen := os.environ.get("MLFLOW_EXPERIMENT_ID"):
        return str(client.get_experiment(chosen).experiment_id)
    name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or "fibercut"
    if found := client.get_experiment_by_name(name):
        if found.lifecycle_stage != "active":
            raise RuntimeError(f"experiment {name!r} is deleted; set MLFLOW_EXPERIMENT_NAME")
        return str(found.experiment_id)
    files = database and (database.parent / "mlartifacts" / "fibercut").as_uri()
    # The tag makes the UI open on the table of runs.
    tags = {"mlflow.experimentKind": "custom_model_development"}
    try:
        return str(client.create_experiment(name, files, tags))
    except MlflowException:  # Another process may have been first.
        if found := client.get_experiment_by_name(name):
            return str(found.experiment_id)
        raise


def _log(client: Any, experiment: str, record: Mapping[str, Any]) -> dict[str, Any]:
    from mlflow.entities import Metric, Param, RunTag

    started = int(record["started"] * 1000)
    ended = started + int(record["seconds"] * 1000)
    known = client.search_runs([experiment], f"tags.`{ID_TAG}` = '{record['id']}'")
    run = known[0] if known else None
    new = run is None or run.info.status != record["status"]
    if run is None:
        run = client.create_run(experiment, started, {ID_TAG: record["id"]}, record["name"])
    run_id = run.info.run_id
    if new:
        # Until all is in, it counts as killed: whatever happens to us, it is not left running.
        client.set_terminated(run_id, "KILLED", ended)
        entities: dict[str, list[Any]] = {
            "params": [Param(*item) for item in record["params"].items()],
            "tags": [RunTag(*item) for item in record["tags"].items()],
            # With one time for all, MLflow drops the repeats of a second attempt.
            "metrics": [
                Metric(key, value, started, step) for key, value, step in record["metrics"]
            ],
        }
        for kind, size in _PER_BATCH.items():
            for first in range(0, len(entities[kind]), size):
                client.log_batch(run_id, **{kind: entities[kind][first : first + size]})
        for file in record["files"]:
            client.log_artifact(run_id, file)
        client.set_terminated(run_id, record["status"], ended)
    token = None
    while record["is_group"]:
        page = client.search_runs(
            [experiment], f"tags.`{GROUP_TAG}` = '{record['id']}'", page_token=token
        )
        for child in page:
            if child.data.tags.get(PARENT_TAG) != run_id:
                client.set_tag(child.info.run_id, PARENT_TAG, run_id)
        if not (token := page.token):
            break
    return {"run_id": run_id, "new": new}


def _serve(request: Mapping[str, Any]) -> list[dict[str, Any]]:
    os.chdir(request["cwd"])
    uri, chosen = request["uri"], request["environment"]
    if "records" not in request and not uri.startswith("sqlite:///"):
        return []
    with _environment(_LATER | chosen), _store(uri) as (client, database):
        with _environment(_FIRST_CONTACT | chosen):
            experiment = _experiment(client, database)
        return [_log(client, experiment, record) for record in request.get("records", ())]


def main() -> None:
    answers, sys.stdout = sys.stdout, sys.stderr  # MLflow prints links of its own
    for key in [key for key in os.environ if key.startswith("MLFLOW_EXPERIMENT_")]:
        del os.environ[key]  # Each request brings the current ones.
    with contextlib.suppress(ImportError):
        import mlflow.tracking.client  # noqa: F401
    for line in sys.stdin:
        request = json.loads(line)
        answer: dict[str, Any]
        try:
            answer = {"runs": _serve(request)}
        except Exception as error:
            answer = {"error": _root_cause(error)}
        if "records" in request:
            with contextlib.suppress(OSError):  # The parent may be gone.
                print(json.dumps(answer), file=answers, flush=True)
    if _scratch.cache_info().currsize:
        _scratch().cleanup()
    os._exit(0)  # Unloading MLflow takes half a second.


def _root_cause(error: BaseException) -> str:
    cause: BaseException | None = error
    while cause:
        error = cause if isinstance(cause, OSError) else error
        cause = cause.__cause__ or cause.__context__
    return " ".join(str(error).split())[:200] or type(error).__name__


if __name__ == "__main__":
    main()
