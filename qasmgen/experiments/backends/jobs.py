"""Submit and fetch a backend's jobs, hiding the differences between vendors."""

from collections.abc import Sequence
from typing import Any

_MAX_CIRCUITS = 30
"""The most circuits to put into one job.

This keeps the number of jobs in a queue small, yet little is at risk when a run is interrupted.
"""


def max_circuits_per_job(backend: Any) -> int:
    """Return how many circuits to send in one job. The backend may allow fewer than usual."""
    return min(getattr(backend, "max_circuits", None) or _MAX_CIRCUITS, _MAX_CIRCUITS)


def max_shots_per_job(backend: Any) -> int | None:
    """Return the backend's limit on the shots of a circuit in one job, or None if it states none.

    `BackendV2` has no attribute for this limit, so each vendor keeps it in a different place.
    """
    configuration = backend.configuration() if hasattr(backend, "configuration") else None
    limits = [getattr(backend, "max_shots", None), getattr(configuration, "max_shots", None)]
    validators = getattr(getattr(backend, "options", None), "validator", {})
    if allowed_range := validators.get("shots"):
        limits.append(max(allowed_range))
    return min(filter(None, limits), default=None)


def submit(backend: Any, circuits: Sequence[Any], shots: int) -> Any:
    """Send circuits to the backend, and return the job without waiting for it."""
    if hasattr(backend, "service"):  # IBM's machines take jobs only through their sampler.
        from qiskit_ibm_runtime import SamplerV2

        return SamplerV2(backend).run(circuits, shots=shots)
    return backend.run(list(circuits), shots=shots)


def retrieve(backend: Any, job_id: str) -> Any:
    """Return a job that was sent earlier.

    The result is None if the job failed or was cancelled, or if the backend keeps no jobs, as a
    local simulator does not.
    """
    if hasattr(backend, "service"):
        job = backend.service.job(job_id)
    elif hasattr(backend, "retrieve_job"):
        job = backend.retrieve_job(job_id)
    else:
        return None
    status = job.status()  # Some vendors give an enum, and others a string.
    return None if getattr(status, "name", status) in ("ERROR", "CANCELLED") else job


def wait_for_counts(job: Any, circuit_count: int) -> list[dict[str, int]]:
    """Wait for a job to finish, and return the counts of each of its circuits."""
    result = job.result()
    if hasattr(result, "get_counts"):
        return [result.get_counts(index) for index in range(circuit_count)]
    return [circuit_result.join_data().get_counts() for circuit_result in result]
