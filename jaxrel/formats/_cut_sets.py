"""The `cut_sets` table of a model file."""

from pydantic import Field

from jaxrel.models._keys import Probability, Section, Whole


class CutSetsSection(Section):
    """Which minimal cut sets to list. A set must meet every key that is given."""

    most_probable: Whole | None = Field(None, ge=1, description="Only so many, the likeliest.")
    max_order: Whole | None = Field(None, ge=1, description="Only sets of at most so many.")
    min_probability: Probability | None = Field(None, description="Only sets at least so likely.")
