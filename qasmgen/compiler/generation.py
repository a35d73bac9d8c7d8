"""`generate`: a spec -> its programs."""

import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from qasmgen.compiler.assembly import assemble
from qasmgen.compiler.costs import Costs
from qasmgen.compiler.folder import OutputFolder
from qasmgen.compiler.program import Program
from qasmgen.errors import QasmgenWarning
from qasmgen.ir.names import files_of
from qasmgen.ir.roles import Role, is_wanted, roles_of
from qasmgen.physics.conservation import check_post_selection
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.states import initial_state
from qasmgen.product_formulas.step_size import too_few_steps
from qasmgen.spec.reader import SpecLike, load_spec
from qasmgen.spec.spec import Spec
from qasmgen.support.files import PathLike
from qasmgen.support.jobs import one_thread, run_jobs, without_collection
from qasmgen.synthesis.search.selection import synthesise
from qasmgen.synthesis.task import Synthesis, Task

_DEEP = (
    0.5  # with less fidelity left, the noise factors 1 and 2 extrapolated better than 1, 3 and 5
)


@dataclass(frozen=True)
class ProgramSet:
    """The programs around one evolution."""

    task: Task
    files: dict[Role, str]
    """Of all that it may have."""
    scan: dict[str, Any]

    def programs(self, synthesis: Synthesis, templates: Path | None = None) -> dict[Role, Program]:
        may_halve = any(role.half is not None for role in self.files)
        in_halves = may_halve and self.task.machine.survival(self.task, synthesis) < _DEEP
        files = {
            role: file for role, file in self.files.items() if is_wanted(role, in_halves=in_halves)
        }
        made = {
            role: assemble(self.task, synthesis, file, role, templates)
            for role, file in files.items()
        }
        return {role: replace(program, scan=self.scan) for role, program in made.items()}


def generate(
    spec: SpecLike,
    output: PathLike | None = None,
    *,
    templates: PathLike | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
) -> list[Program]:
    """Compile the time evolution that a spec describes into OpenQASM programs.

    Args:
        spec: The path of a spec file, a mapping with the same keys, or a `Spec`.
        output: A folder into which the programs and their manifest are written. If None, nothing
            is written.
        templates: A folder of Jinja templates that replace the built-in ones.
        jobs: The number of local processes among which the times and scan points are shared.
        executor: A `concurrent.futures.Executor` to use in place of local processes.

    Returns:
        A `Program` for each time and each scan point, in the spec's order. Observables, error
        mitigation and mixed sites add further programs for each time.

    Raises:
        SpecError: The spec is invalid.
        ToleranceError: No program meets the spec's tolerance or gate budget. Nothing is written.
        InputError: A file or a template cannot be used, or a program in `output` would change
            although its counts from a backend are saved.
        OutputError: The folder cannot be written, or another run is writing the same programs.

    Example:
        >>> import qasmgen
        >>> spec = {
        ...     "name": "chain",
        ...     "model": {
        ...         "kind": "spin",
        ...         "sites": 3,
        ...         "terms": [
        ...             {"pauli": "Z0 Z1", "coefficient": 1.0},
        ...             {"pauli": "X0 X2", "coefficient": 0.5},
        ...         ],
        ...     },
        ...     "state": {"kind": "occupied", "sites": [0]},
        ...     "evolution": {"time": 1.0, "order": 2, "steps": 4},
        ... }
        >>> (program,) = qasmgen.generate(spec)
        >>> program
        <Program chain_t1.qasm: sweep, 18 two-qubit gates>
        >>> "OPENQASM 3.0;" in program.text
        True
    """
    spec = load_spec(spec)
    sets, job = (
        program_sets(spec),
        partial(_build, templates=None if templates is None else Path(templates)),
    )
    with OutputFolder(
        spec, output, (file for program_set in sets for file in program_set.files.values())
    ) as folder:
        results = run_jobs(job, sets, "generating", jobs=jobs, executor=executor)
        programs = {index: folder.add(made, sets[index].files.values()) for index, made in results}
    _warn_of_too_few_steps([program_set.task for program_set in sets])
    return [program for index in range(len(sets)) for program in programs[index]]


def _warn_of_too_few_steps(tasks: Sequence[Task]) -> None:
    """Check the longest time of each spec that has steps and no tolerance, since nothing else judges its error."""
    for task in tasks:
        evolution = task.spec.evolution
        if (
            not evolution.is_searched
            and task.time == max(evolution.time)
            and (warning := too_few_steps(task))
        ):
            warnings.warn(f"{task.spec.name}: {warning}", QasmgenWarning, stacklevel=3)


def program_sets(spec: Spec, *, measuring: bool = False) -> list[ProgramSet]:
    """If they must be `measuring`, programs that would measure nothing show the return."""
    sets = []
    for values, case in spec.cases:
        tasks = tasks_of(case)
        roles = roles_of(case, tasks[0].hamiltonian)
        if measuring and case.output.readout == "none" and next(iter(roles)).basis is None:
            tasks = [replace(task, spec=case.with_readout("return")) for task in tasks]
            roles = roles_of(tasks[0].spec, tasks[0].hamiltonian)
        with case.blamed():
            bases = {role.basis for role in roles if role.calibration is None}
            check_post_selection(tasks[0].spec, tasks[0].hamiltonian, tasks[0].state, bases)
        files = files_of(case, roles)
        sets += [ProgramSet(task, files[task.time], values) for task in tasks]
    return sets


def tasks_of(spec: Spec) -> list[Task]:
    with spec.blamed():
        hamiltonian, state = hamiltonian_of(spec), initial_state(spec)
    return [
        Task(spec, hamiltonian, state, time, Costs(spec.device)) for time in spec.evolution.time
    ]


@contextmanager
def synthesised(task: Task) -> Iterator[Synthesis]:
    """The evolution, and the setting in which to assemble programs around it."""
    with (
        task.spec.blamed(),
        without_collection(),
        one_thread() if task.spec.evolution.is_searched else nullcontext(),
    ):
        yield synthesise(task)


def _build(program_set: ProgramSet, templates: Path | None) -> list[Program]:
    with synthesised(program_set.task) as synthesis:
        return list(program_set.programs(synthesis, templates).values())
