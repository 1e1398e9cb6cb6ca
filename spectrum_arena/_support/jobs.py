"""The job runner: it does the jobs whose results are not yet on disk, and keeps each as it ends.

A job is any object with a `key`, which is the same for the same work. For example:

    batch = Batch(jobs, RecordStore(folder / "results", "spectrum-arena study result"))
    batch.run(carry_out, Workers(4, progress=True), "study")
    rows = [batch.results[job.key] for job in jobs]

After a kill, the same three lines do only what is missing.
"""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from pydantic import BaseModel, ValidationError

from spectrum_arena._support.errors import InputError
from spectrum_arena._support.executors import Workers, execute
from spectrum_arena._support.stored import read_record, write_record

Record = dict[str, Any]


class Keyed(Protocol):
    """A job, whose key covers everything that its result depends on."""

    @property
    def key(self) -> str: ...


Job = TypeVar("Job", bound=Keyed)


class Store(Protocol):
    """A place on disk for the results of jobs."""

    def read(self, job: Any) -> Record | None:
        """Return the job's result, or None if it is missing or damaged."""

    def write(self, job: Any, output: Any) -> Record:
        """Keep what the job gave, whole or not at all, and return it as `read` would."""


@dataclass(frozen=True)
class RecordStore:
    """A folder with one JSON file for each job.

    Attributes:
        folder: Where the files are.
        kind: What each file says that it is.
        form: The fields that a result must have. One that lacks them counts as damaged.
    """

    folder: Path
    kind: str
    form: type[BaseModel] | None = None

    def read(self, job: Keyed) -> Record | None:
        """Return the job's result, or None if it is missing or damaged."""
        try:
            record = read_record(self._path(job), self.kind)
            if self.form is not None:
                self.form.model_validate(record)
        except (InputError, ValidationError):
            return None
        return record

    def write(self, job: Keyed, output: Record) -> Record:
        """Keep the result, and return it as read back, so that resuming changes nothing."""
        write_record(self._path(job), self.kind, output)
        return read_record(self._path(job), self.kind)

    def discard(self, jobs: Iterable[Keyed]) -> None:
        """Delete whatever is kept of the jobs."""
        for job in jobs:
            self._path(job).unlink(missing_ok=True)

    def _path(self, job: Keyed) -> Path:
        return self.folder / f"{job.key}.json"


class Batch(Generic[Job]):
    """Some jobs and the store of their results. Jobs that share a key are done once.

    Attributes:
        missing: The jobs that had no result in the store when the batch was made.
        results: The results by key: at first those in the store, and after `run` the new ones too.
        errors: The errors by key, of the jobs that failed in a run that kept going.
    """

    def __init__(self, jobs: Iterable[Job], store: Store) -> None:
        self._store = store
        self.missing: list[Job] = []
        self.results: dict[str, Record] = {}
        self.errors: dict[str, BaseException] = {}
        distinct = {job.key: job for job in jobs}
        for key, job in distinct.items():
            result = store.read(job)
            if result is None:
                self.missing.append(job)
            else:
                self.results[key] = result

    def run(
        self,
        carry_out: Callable[[Job], Any],
        workers: Workers,
        title: str,
        *,
        keep_going: bool = False,
    ) -> None:
        """Do the missing jobs. Only this process writes, so workers need no shared disk.

        Args:
            carry_out: Does one job, and returns what the store is to keep.
            workers: Where the jobs run.
            title: The label of the progress bar.
            keep_going: Collects errors in `errors`. Otherwise the first is raised, with a note
                that names its job, and the other jobs stop.
        """
        with closing(execute(carry_out, self.missing, workers, title)) as endings:
            for job, ending in endings:
                if not isinstance(ending, BaseException):
                    self.results[job.key] = self._store.write(job, ending)
                elif keep_going:
                    self.errors[job.key] = ending
                else:
                    ending.add_note(f"on {job}")
                    raise ending
