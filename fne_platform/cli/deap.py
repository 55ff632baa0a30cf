"""`fne estimate dea FILE.ins`: the analysis that a DEAP instruction file asks for."""

from pathlib import Path
from typing import Any

from fne_platform.methods.frontier import cost_efficiency, dea, malmquist
from fne_platform.methods.result import Result
from fne_platform.sources.deap import read_instructions


def estimate_from_instructions(path: Path) -> Result:
    """The result, as from a tidy file. The output file that the instructions name is left alone."""
    job = read_instructions(path)
    common: dict[str, Any] = {
        "inputs": job.inputs,
        "outputs": job.outputs,
        "unit": "unit",
        "returns": job.returns,
    }
    if job.analysis == "cost":
        return cost_efficiency(job.data, prices=job.prices, **common)
    if job.analysis == "malmquist":
        return malmquist(job.data, time="period", orientation=job.orientation, **common)
    return dea(job.data, slacks=job.analysis, orientation=job.orientation, **common)
