"""The public function `generate`, which turns a spec into its programs.

Each time of each scan point is one job. A job synthesises the evolution once, and then assembles
all the programs that share it: the main one, and those for observables and error mitigation.
"""

import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from qasmgen.compiler.assembly import assemble
from qasmgen.compiler.costs import DeviceCosts
from qasmgen.compiler.folder import OutputFolder
from qasmgen.compiler.program import Program
from qasmgen.errors import QasmgenWarning
from qasmgen.ir.names import program_file_names
from qasmgen.ir.roles import Role, is_role_needed, roles_of
from qasmgen.physics.conservation import check_post_selection
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.states import initial_state
from qasmgen.product_formulas.step_size import too_few_steps_warning
from qasmgen.spec.reader import SpecLike, load_spec
from qasmgen.spec.spec import Spec
from qasmgen.support.files import PathLike
from qasmgen.support.jobs import garbage_collection_paused, run_jobs, single_threaded_blas
from qasmgen.synthesis.search.selection import synthesise
from qasmgen.synthesis.task import Synthesis, Task

# With less fidelity left than this, zero-noise extrapolation did better with the noise scale
# factors 1 and 2 than with 1, 3 and 5.
_HALF_FOLDS_BELOW_FIDELITY = 0.5


@dataclass(frozen=True)
class ProgramSet:
    """The programs of one time and one scan point, which all share one evolution.

    Attributes:
        task: The evolution to synthesise.
        files: The file name for each role that the set may have.
        scan: The value of each scanned key.
    """

    task: Task
    files: dict[Role, str]
    scan: dict[str, Any]

    def programs(self, synthesis: Synthesis, templates: Path | None = None) -> dict[Role, Program]:
        """Assemble the programs around a synthesised evolution, and return them by role."""
        in_halves = False
        if any(role.half is not None for role in self.files):
            fidelity = self.task.machine.noise_fidelity(self.task, synthesis)
            in_halves = fidelity < _HALF_FOLDS_BELOW_FIDELITY
        programs = {}
        for role, file in self.files.items():
            if is_role_needed(role, in_halves=in_halves):
                program = assemble(self.task, synthesis, file, role, templates)
                programs[role] = replace(program, scan=self.scan)
        return programs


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
    sets = program_sets(spec)
    job = partial(_build_programs, templates=None if templates is None else Path(templates))
    file_names = [file for program_set in sets for file in program_set.files.values()]
    programs_by_set = {}
    with OutputFolder(spec, output, file_names) as folder:
        for index, programs in run_jobs(job, sets, "generating", jobs=jobs, executor=executor):
            programs_by_set[index] = folder.add(programs, sets[index].files.values())
    _warn_of_too_few_steps([program_set.task for program_set in sets])
    return [program for index in range(len(sets)) for program in programs_by_set[index]]


def _warn_of_too_few_steps(tasks: Sequence[Task]) -> None:
    """Warn if a spec's fixed number of steps is far too small for its longest time.

    Such a spec has no tolerance, so nothing else looks at its error.
    """
    for task in tasks:
        evolution = task.spec.evolution
        if evolution.is_searched or task.time != max(evolution.time):
            continue
        if warning := too_few_steps_warning(task):
            warnings.warn(f"{task.spec.name}: {warning}", QasmgenWarning, stacklevel=3)


def program_sets(spec: Spec, *, measuring: bool = False) -> list[ProgramSet]:
    """Plan the programs for each scan point and each time, without synthesising them.

    Args:
        measuring: If true, a program that would have no measurements measures the return
            probability.
    """
    sets = []
    for scan_values, point_spec in spec.cases:
        tasks = tasks_of(point_spec)
        hamiltonian, state = tasks[0].hamiltonian, tasks[0].state
        roles = roles_of(point_spec, hamiltonian)
        measures_nothing = point_spec.output.readout == "none" and next(iter(roles)).basis is None
        if measuring and measures_nothing:
            tasks = [replace(task, spec=point_spec.with_readout("return")) for task in tasks]
            roles = roles_of(tasks[0].spec, hamiltonian)
        with point_spec.blamed():
            bases = {role.basis for role in roles if role.calibration is None}
            check_post_selection(tasks[0].spec, hamiltonian, state, bases)
        files = program_file_names(point_spec, roles)
        sets += [ProgramSet(task, files[task.time], scan_values) for task in tasks]
    return sets


def tasks_of(spec: Spec) -> list[Task]:
    """Return a synthesis task for each time of a spec without a scan."""
    with spec.blamed():
        hamiltonian = hamiltonian_of(spec)
        state = initial_state(spec)
    costs = DeviceCosts(spec.device)
    return [Task(spec, hamiltonian, state, time, costs) for time in spec.evolution.time]


@contextmanager
def synthesis_context(task: Task) -> Iterator[Synthesis]:
    """Synthesise a task's evolution, and yield it to a block that assembles programs from it.

    During the synthesis and the block, an error in the spec names its file, and garbage collection
    is paused. If the synthesis is a search, the numerical libraries also use only one thread.
    """
    threads = single_threaded_blas if task.spec.evolution.is_searched else nullcontext
    with task.spec.blamed(), garbage_collection_paused(), threads():
        yield synthesise(task)


def _build_programs(program_set: ProgramSet, templates: Path | None) -> list[Program]:
    with synthesis_context(program_set.task) as synthesis:
        return list(program_set.programs(synthesis, templates).values())
