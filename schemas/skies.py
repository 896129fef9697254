"""The sky models. They stand apart from `planes`, so that the command line's help need not load pydantic."""

from typing import Literal

Sky = Literal["isotropic", "haydavies", "klucher", "reindl", "perez"]
