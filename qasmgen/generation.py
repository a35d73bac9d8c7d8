"""`generate`: a spec -> one program for each of its times."""

from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from qasmgen.assembly import assemble
from qasmgen.costs import Costs
from qasmgen.files import PathLike
from qasmgen.folder import OutputFolder, file_names
from qasmgen.jobs import one_thread, run_jobs, without_collection
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.states import initial_state
from qasmgen.program import Program
from qasmgen.spec.reader import SpecLike, load_spec
from qasmgen.spec.spec import Spec
from qasmgen.synthesis.choice.selection import synthesise
from qasmgen.synthesis.task import Task


def generate(
    spec: SpecLike,
    output: PathLike | None = None,
    *,
    templates: PathLike | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
) -> list[Program]:
    """One program for each time of the spec. Given an `output` folder, also write them and a manifest.

    Raises SpecError for a faulty spec, and ToleranceError if the tolerance cannot be met; then nothing is written.
    """
    spec = load_spec(spec)
    tasks = tasks_of(spec)
    names = file_names(spec.name, spec.evolution.time)
    job = partial(build, templates=None if templates is None else Path(templates))
    with OutputFolder(spec, output, names) as folder:
        results = run_jobs(job, list(zip(tasks, names, strict=True)), "generating", jobs=jobs, executor=executor)
        programs = {index: folder.add(program) for index, program in results}
    return [programs[index] for index in range(len(names))]


def tasks_of(spec: Spec) -> list[Task]:
    with spec.blamed():
        hamiltonian, state = hamiltonian_of(spec), initial_state(spec)
    return [Task(spec, hamiltonian, state, time, Costs(spec.device)) for time in spec.evolution.time]


def build(job: tuple[Task, str], templates: Path | None = None) -> Program:
    """The program for a task, with the given file name."""
    task, name = job
    return build_variants(task, {name: (task.spec, name)}, templates)[name]


def build_variants(
    task: Task, variants: Mapping[str, tuple[Spec, str]], templates: Path | None = None
) -> dict[str, Program]:
    """Programs that share one evolution. Each has its file name, and a spec that differs only in the readout."""
    with task.spec.blamed(), without_collection(), one_thread() if task.is_searched else nullcontext():
        synthesis = synthesise(task)
        return {
            key: assemble(replace(task, spec=spec), synthesis, name, templates)
            for key, (spec, name) in variants.items()
        }
