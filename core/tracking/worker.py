"""The process that holds MLflow: a JSON request on each line in, and a JSON answer out."""

import base64
import contextlib
import gc
import json
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from core.tracking import local_store, view
from core.tracking.deadline import Deadline, OutOfTimeError

ID_TAG, GROUP_TAG, PARENT_TAG = "fibercut.id", "fibercut.group", "mlflow.parentRunId"
_SECONDS = 5  # without progress, unless MLFLOW_HTTP_REQUEST_TIMEOUT gives another number
# The deadline does the waiting and the retrying, so MLflow must do neither.
_NO_PATIENCE_OF_ITS_OWN = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "86400",
}
_ERROR_LENGTH = 600
_PER_BATCH = {"params": 100, "tags": 100, "metrics": 1000}  # MLflow's limits


@contextlib.contextmanager
def _store(uri: str, database: Path | None) -> Iterator[str]:
    """The URI to open. SQLite is held under a lock, since processes that set it up race."""
    from filelock import FileLock

    if database is None:
        if "://" in uri and not uri.startswith(("http", "file", "databricks")):
            _retry_databases_once()
        yield uri
        return
    with FileLock(f"{database}.lock", timeout=120):
        if not database.exists():
            shutil.copyfile(_empty_store(), partial := f"{database}.tmp")
            Path(partial).replace(database)
        yield uri if "?" in uri else local_store.uri_of(database)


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
    MlflowClient(local_store.uri_of(path)).search_experiments()
    return path


def _experiment(client: Any, database: Path | None) -> Any:
    from mlflow.exceptions import MlflowException

    if chosen := os.environ.get("MLFLOW_EXPERIMENT_ID"):
        return client.get_experiment(chosen)
    name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or view.EXPERIMENT
    if found := client.get_experiment_by_name(name):
        if found.lifecycle_stage != "active":
            raise RuntimeError(f"experiment {name!r} is deleted; set MLFLOW_EXPERIMENT_NAME")
        return found
    files = database and (database.parent / local_store.ARTIFACTS).as_uri()
    tags = view.missing_tags(name, {}) | ({local_store.HOME_TAG: files} if files else {})
    try:
        return client.get_experiment(client.create_experiment(name, files, tags))
    except MlflowException:  # Another process may have been first.
        if found := client.get_experiment_by_name(name):
            return found
        raise


def _mark(client: Any, deadline: Deadline, experiment: Any) -> None:
    from mlflow.exceptions import MlflowException

    with contextlib.suppress(MlflowException):  # One may be allowed to add runs, and no more.
        for tag in local_store.tags_to_set(experiment.name, experiment.tags).items():
            deadline.step(client.set_experiment_tag, experiment.experiment_id, *tag)


def _run_for(client: Any, experiment: str, record: Mapping[str, Any]) -> Any:
    """Looks first: a server may have made the run, and then failed to say so."""
    known = client.search_runs([experiment], f"tags.`{ID_TAG}` = '{record['id']}'")
    if not known:
        started = int(record["started"] * 1000)
        return client.create_run(experiment, started, {ID_TAG: record["id"]}, record["name"])
    run, *twins = sorted(known, key=lambda one: one.info.status == "RUNNING")
    for twin in twins:
        if twin.info.status == "RUNNING" and not twin.data.params:  # made late, and never filled
            client.delete_run(twin.info.run_id)
    return run


def _log(
    client: Any, deadline: Deadline, experiment: str, record: Mapping[str, Any]
) -> dict[str, Any]:
    run = deadline.step(_run_for, client, experiment, record)
    run_id, new = run.info.run_id, run.info.status != record["status"]
    if new:
        ended = int(record["started"] * 1000) + int(record["seconds"] * 1000)
        # Until all is in, it counts as killed: whatever happens to us, it is not left running.
        deadline.step(client.set_terminated, run_id, "KILLED", ended)
        _log_values(client, deadline, run_id, record)
        _log_files(client, deadline, run_id, record)
        deadline.step(client.set_terminated, run_id, record["status"], ended)
    token = None
    while record["is_group"]:
        members = f"tags.`{GROUP_TAG}` = '{record['id']}'"
        page = deadline.step(client.search_runs, [experiment], members, page_token=token)
        for child in page:
            if child.data.tags.get(PARENT_TAG) != run_id:
                deadline.step(client.set_tag, child.info.run_id, PARENT_TAG, run_id)
        if not (token := page.token):
            break
    return {"run_id": run_id, "new": new}


def _log_values(client: Any, deadline: Deadline, run_id: str, record: Mapping[str, Any]) -> None:
    from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param, RunTag

    started = int(record["started"] * 1000)
    entities: dict[str, list[Any]] = {
        "params": [Param(*item) for item in record["params"].items()],
        "tags": [RunTag(*item) for item in record["tags"].items()],
        # With one time for all, MLflow drops the repeats of a second attempt.
        "metrics": [Metric(key, value, started, step) for key, value, step in record["metrics"]],
    }
    for kind, size in _PER_BATCH.items():
        for first in range(0, len(entities[kind]), size):
            deadline.step(client.log_batch, run_id, **{kind: entities[kind][first : first + size]})
    if record["dataset"]:
        use = [InputTag("mlflow.data.context", "network")]
        deadline.step(client.log_inputs, run_id, [DatasetInput(Dataset(**record["dataset"]), use)])


def _log_files(client: Any, deadline: Deadline, run_id: str, record: Mapping[str, Any]) -> None:
    made = {name: json.dumps(table).encode() for name, table in record["tables"].items()}
    made |= {name: base64.b64decode(text) for name, text in record["pictures"].items()}
    for name, content in made.items():
        (path := Path(_scratch().name, name)).write_bytes(content)
        deadline.step(client.log_artifact, run_id, str(path))
    for file in record["files"]:
        deadline.step(client.log_artifact, run_id, file)


def _serve(request: Mapping[str, Any], deadline: Deadline) -> list[dict[str, Any]]:
    from mlflow import MlflowClient

    os.chdir(request["cwd"])
    os.environ.clear()  # What the user has deleted since the last request, such as a token, goes.
    os.environ.update(request["environment"] | _NO_PATIENCE_OF_ITS_OWN)
    database = local_store.database_of(request["uri"])
    if "records" not in request and database is None:
        return []
    seconds = float(request["environment"].get("MLFLOW_HTTP_REQUEST_TIMEOUT") or _SECONDS)
    with _store(request["uri"], database) as uri, deadline.of(seconds):
        client = MlflowClient(uri)
        experiment = deadline.step(_experiment, client, database)
        if "records" not in request:
            return []
        _mark(client, deadline, experiment)
        return [_log(client, deadline, experiment.experiment_id, one) for one in request["records"]]


def main() -> None:
    answers, sys.stdout = sys.stdout, sys.stderr  # MLflow prints links of its own
    gc.set_threshold(200_000)  # MLflow makes many lasting objects as it loads.
    speaking = threading.RLock()

    def say(answer: Mapping[str, Any]) -> None:
        with speaking, contextlib.suppress(OSError):  # The parent may be gone.
            print(json.dumps(answer), file=answers, flush=True)

    def expire(error: OutOfTimeError) -> None:
        with speaking:
            say(_failure(error) | {"last": True})
            _leave()

    deadline = Deadline(expire)
    with contextlib.suppress(ImportError):
        import mlflow.tracking.client  # noqa: F401
    for line in sys.stdin:
        request = json.loads(line)
        answer: dict[str, Any]
        try:
            answer = {"runs": _serve(request, deadline)}
        except Exception as error:
            answer = _failure(error)
        if "records" in request:
            say(answer)
    _leave()


def _leave() -> None:
    if _scratch.cache_info().currsize:
        _scratch().cleanup()
    os._exit(0)  # Unloading MLflow takes half a second.


def _failure(error: BaseException) -> dict[str, Any]:
    out_of_time = isinstance(error, OutOfTimeError)
    cause = None if out_of_time else error
    while cause:
        error = cause if isinstance(cause, OSError) else error
        cause = cause.__cause__ or cause.__context__
    text = " ".join(str(error).split()) or type(error).__name__
    if len(text) > _ERROR_LENGTH:  # The cause tends to come first, and the cure last.
        text = f"{text[: _ERROR_LENGTH // 2]} … {text[-_ERROR_LENGTH // 2 :]}"
    return {"error": text, "out_of_time": out_of_time}


if __name__ == "__main__":
    main()
