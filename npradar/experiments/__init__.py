"""Repeating a trial over seeds, in parallel, for a table and a figure."""

from npradar._support.atomic import write_atomically
from npradar._support.console import guarded, table
from npradar.experiments.executors import local_executor
from npradar.experiments.figures import roc_figure, sweep_figure
from npradar.experiments.learning import (
    LearningTrial,
    generator_for_test,
    measure,
    waveform_metrics,
)
from npradar.experiments.script import run_script
from npradar.experiments.study import Study
from npradar.experiments.summary import column, summarize, summary_table
from npradar.experiments.trial import Result, Trial

__all__ = [
    "LearningTrial",
    "Result",
    "Study",
    "Trial",
    "column",
    "generator_for_test",
    "guarded",
    "local_executor",
    "measure",
    "roc_figure",
    "run_script",
    "summarize",
    "summary_table",
    "sweep_figure",
    "table",
    "waveform_metrics",
    "write_atomically",
]
