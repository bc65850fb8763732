"""The keys that the model files of all kinds share."""

from typing import Literal

from pydantic import Field

from jaxrel.formats._source import Source
from jaxrel.models._keys import Names, NonNegative, Section, Whole
from jaxrel.models._model import DEFAULT_TIME, DEFAULT_TRIALS, Model, Settings

FORMAT_VERSION = 1
MAX_TRIALS = 10**9


class ModelFile(Section):
    """The keys that every kind takes. Flags of the same names override them."""

    editor_schema: str | None = Field(None, alias="$schema", description="For editors; ignored.")
    kind: str
    version: Literal[1] = Field(1, description="The version of the file format.")
    name: str | None = Field(None, description="The model's name; the file's stem by default.")
    analyses: Names | None = Field(None, description="What to compute.")
    time: NonNegative = Field(DEFAULT_TIME, description="The mission time.")
    trials: Whole = Field(DEFAULT_TRIALS, ge=1, le=MAX_TRIALS, description="Draws per estimate.")
    seed: Whole = Field(0, ge=0, lt=2**63, description="The seed of all random draws.")
    node_limit: Whole | None = Field(None, ge=1, description="The most nodes a diagram may need.")

    @property
    def settings(self) -> Settings:
        analyses = tuple(self.analyses or ())
        return Settings(self.name, analyses, self.trials, self.seed, self.node_limit)

    def build(self, source: Source) -> Model:
        """The model that this file describes; `source` is for the files that it names."""
        raise NotImplementedError
