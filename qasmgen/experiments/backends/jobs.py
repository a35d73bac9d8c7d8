"""A backend's jobs: how large they may be, and how they are sent and fetched."""

from collections.abc import Sequence
from typing import Any

_USUAL_BATCH = 30  # few enough jobs for a queue, and little is in flight when a run is cut off


def most_circuits(backend: Any) -> int:
    return min(getattr(backend, "max_circuits", None) or _USUAL_BATCH, _USUAL_BATCH)


def most_shots(backend: Any) -> int | None:
    """BackendV2 has no word for it, so each vendor has its own."""
    configuration = backend.configuration() if hasattr(backend, "configuration") else None
    span = getattr(getattr(backend, "options", None), "validator", {}).get("shots")
    limits = [getattr(each, "max_shots", None) for each in (backend, configuration)] + [
        span and max(span)
    ]
    return min(filter(None, limits), default=None)


def submit(backend: Any, circuits: Sequence[Any], shots: int) -> Any:
    """IBM's machines take jobs only through their sampler."""
    if hasattr(backend, "service"):
        from qiskit_ibm_runtime import SamplerV2

        return SamplerV2(backend).run(circuits, shots=shots)
    return backend.run(list(circuits), shots=shots)


def retrieve(backend: Any, job_id: str) -> Any:
    """None if the backend keeps no jobs, as a local simulator, or if the job came to nothing."""
    if hasattr(backend, "service"):
        job = backend.service.job(job_id)
    elif hasattr(backend, "retrieve_job"):
        job = backend.retrieve_job(job_id)
    else:
        return None
    status = job.status()
    return None if getattr(status, "name", status) in ("ERROR", "CANCELLED") else job


def counts_of(job: Any, circuits: int) -> list[dict[str, int]]:
    """It waits for the job."""
    result = job.result()
    if hasattr(result, "get_counts"):
        return [result.get_counts(index) for index in range(circuits)]
    return [each.join_data().get_counts() for each in result]
