"""The result of `spectrum`: one energy level."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Level:
    """An energy level of the Hamiltonian that overlaps the spec's initial state.

    Attributes:
        energy: The energy, in rad/s if the spec has units.
        weight: The squared overlap of the initial state with this level. The weights of all the
            Hamiltonian's levels sum to 1, but those of the levels found may sum to less.
        uncertainty: The estimated error of `energy`. It covers the shot noise, the device's noise,
            the error of the circuits, and any sign that several close levels were taken for one.
    """

    energy: float
    weight: float
    uncertainty: float

    def to_dict(self) -> dict[str, float]:
        """Return the three attributes by name. This is what `--json` prints."""
        return dict(vars(self))

    def __repr__(self) -> str:
        energy = f"{self.energy:.6g} ± {self.uncertainty:.2g}"
        return f"<Level energy {energy}, weight {self.weight:.4f}>"
