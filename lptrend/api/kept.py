"""A call that is kept, so that it can be asked more than once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from lptrend.api.call import Call, compute
from lptrend.arrays import Array
from lptrend.containers.running import as_matrix
from lptrend.engine.driver import Run
from lptrend.inference.analysis import Analysis
from lptrend.inference.questions import Question


def _answer(analysis: Analysis, question: Question) -> list[Array]:
    with np.errstate(all="ignore"):
        return question(analysis)


def _answer_anew(run: Run, noise: str, question: Question, uncertain: bool) -> Array:
    """For a chunk of a lazy block: fit it, and stack the answers."""
    analysis = Analysis(run, noise)
    answers = _answer(analysis, question)
    if uncertain:
        run.notes |= analysis.notes
    return np.concatenate(answers)


class Kept:
    """The analysis of each block of a call. A lazy block is analysed chunk by chunk, whenever it is computed."""

    def __init__(self, call: Call, noise: str) -> None:
        self._call, self._noise = call, noise
        self._plans = [replace(plan, keep=True) for plan in call.plans]
        self._analyses, self._shaped = {}, {}
        for n, block in enumerate(call.container.blocks):
            if isinstance(block.y, np.ndarray):
                matrix, self._shaped[n] = as_matrix(block)
                run = Run(self._plans[n], matrix)
                run.estimate()
                self._analyses[n] = Analysis(run, noise)
                for name, choices in run.chosen.items():
                    call.chosen.setdefault(name, []).append(choices)
        self._report({n: analysis.run.notes for n, analysis in self._analyses.items()})

    @property
    def lazy(self) -> bool:
        return len(self._analyses) < len(self._plans)

    def _report(self, notes: dict[int, Array]) -> None:
        shaped = {n: self._shaped[n](found[None]) for n, found in notes.items()}
        self._call.container.report([shaped.get(n) for n in range(len(self._plans))])

    def ask(
        self,
        questions: Question | Sequence[Question],
        count: int = 1,
        *,
        rows: int | None = None,
        dtype: DTypeLike | None = None,
        uncertain: bool = False,
    ) -> list[list[Array]]:
        """For each of the `count` arrays of an answer, that array for each block, in the block's shape.

        There is one question, or one for each block. An array has `rows` rows, or the block's. If the answer is
        `uncertain`, it rests on the noise, and the user is told what is wrong with that.
        """
        uncertain, found = uncertain and self._call.linear, []
        for n, block in enumerate(self._call.container.blocks):
            question = questions[n] if isinstance(questions, Sequence) else questions
            if n in self._analyses:
                answers = _answer(self._analyses[n], question)
                found.append([self._shaped[n](a.astype(dtype or block.y.dtype, copy=False)) for a in answers])
            else:
                work, size = (
                    partial(_answer_anew, noise=self._noise, question=question, uncertain=uncertain),
                    rows or len(block.y),
                )
                stacked = compute(self._plans[n], block, work, count * size, dtype, {})[0]
                found.append([stacked[k * size : (k + 1) * size] for k in range(count)])
        if uncertain:
            self._report({n: analysis.notes for n, analysis in self._analyses.items()})
        return [list(arrays) for arrays in zip(*found, strict=True)]
