"""The `dependence` table of a model file."""

from typing import Literal

from pydantic import Field

from jaxrel.errors import _located
from jaxrel.measures._copulas._copula import Copula
from jaxrel.models._keys import Number, Section


class DependenceSection(Section):
    """The survival copula of all components. Without it they are independent."""

    copula: Literal["clayton", "gumbel", "frank", "gaussian", "comonotone"]
    theta: Number | None = Field(None, description="Of clayton and frank (> 0) or gumbel (>= 1).")
    rho: Number | None = Field(None, description="Of gaussian: all pairs' correlation, 0 to 1.")

    def build(self, place: str = "dependence") -> Copula:
        from jaxrel.measures._copulas._named import copula

        with _located(place=place):
            return copula(self.copula, theta=self.theta, rho=self.rho)
