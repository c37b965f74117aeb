"""The alarm rules that a model carries for each sensitivity."""

from typing import Annotated

from pydantic import Field

from detector.model.recipe import Frozen


class AlarmRules(Frozen):
    """When to raise and end an alarm.

    Each epoch moves the running score by ``smoothing`` of the way to the classifier's output, so
    evidence accumulates. An alarm is raised after ``persistence`` epochs at or over
    ``threshold``. It holds while the score stays over ``release`` times the threshold, and ends
    after ``merge_s`` of scored signal under that, so that a lull does not split a seizure.
    """

    threshold: Annotated[float, Field(gt=0, le=1)]
    smoothing: Annotated[float, Field(gt=0, le=1)] = 0.5
    persistence: Annotated[int, Field(ge=1)] = 2
    release: Annotated[float, Field(gt=0, le=1)] = 0.6
    merge_s: Annotated[float, Field(ge=0)] = 30.0
