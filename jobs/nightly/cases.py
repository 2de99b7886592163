"""Split a study into its cases, and run them through the command that runs any sweep."""

import subprocess
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hpsots import InputError
from hpsots.experiment.configs import make_plan
from hpsots.experiment.plan import Run
from hpsots.experiment.sweep.composition import ConfigFiles
from hpsots.experiment.sweep.expansion import expand, swept_settings
from hpsots.experiment.sweep.overrides import GROUPS, typed
from hpsots.model.wording import listed
from hpsots.report.researcher.groups import shown


class Case(NamedTuple):
    """A Case is one combination of a study's swept values, with all its seeds."""

    name: str  # the same whatever a trial changes
    words: list[str]  # which pick it from the study
    runs: list[Run]


class NightlyStudy:
    """A NightlyStudy is a file as for --config-name, or else a choice of the group `study`.

    Attributes:
        cases: Those that are `wanted`, or else all; each with the further `settings`.
    """

    def __init__(self, study: str, wanted: Sequence[str], settings: Sequence[str]) -> None:
        self._file = study if study.endswith(".yaml") else None
        self._choice = [] if self._file else [f"study={study}"]
        self._settings = settings
        self._is_whole = not wanted
        self.name = Path(study).stem
        cases = self._all_cases()
        names = [case.name for case in cases]
        if unknown := [name for name in wanted if name not in names]:
            raise InputError(f"{self.name} has no case '{unknown[0]}'. It has: {listed(names, 20)}.")
        self.cases = [case for case in cases if case.name in wanted or not wanted]
        if settings:
            self.cases = [case._replace(runs=self._runs([*case.words, *settings])) for case in self.cases]

    def sweep(self, output: str) -> int:
        """Make the runs, and return the first exit status that is not 0, if any."""
        command = [sys.executable, "-m", "hpsots.run", "-m", *(["--config-name", self._file] if self._file else [])]
        for words in [[]] if self._is_whole else [case.words for case in self.cases]:
            with subprocess.Popen([*command, *self._choice, *words, *self._settings, f"output={output}"]) as sweep:
                try:
                    status = sweep.wait()
                finally:
                    sweep.terminate()  # if this job is being stopped
                    sweep.wait()
            if status:
                return status
        return 0

    def _all_cases(self) -> list[Case]:
        found = []
        for swept in swept_settings(self._choice, ConfigFiles(name=self._file)):
            words = [f"{own.key}={typed(own.values[0])}" for own in swept]
            runs = self._runs(words)
            setup = runs[0].setup
            parameters = [f"{own.key}={shown(own.values[0])}" for own in swept if own.key not in GROUPS]
            found.append(Case(" ".join([setup.problem.name, setup.algorithm_name, *parameters]), words, runs))
        name, count = Counter(case.name for case in found).most_common(1)[0]
        if count > 1:
            raise InputError(
                f"{count} cases of {self.name} are called '{name}'. Give each network and algorithm a name."
            )
        return found

    def _runs(self, words: Sequence[str]) -> list[Run]:
        sweeps = expand([*self._choice, *words], True, ConfigFiles(name=self._file))
        return [run for sweep in sweeps for run in make_plan(*sweep)]
