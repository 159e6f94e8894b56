"""Drawing the transmitter of each request."""

from __future__ import annotations

import numpy as np

from agents.orders import Arrivals
from agents.populations.chance import Chance
from agents.schedule import Schedule
from agents.streams import Blocks
from agents.transmitters import Transmitters, TransmitterSpec
from geography.arrays import Floats


class TransmitterDraws:
    """One population's transmitters. A resident keeps its own, as it keeps its site."""

    def __init__(self, spec: TransmitterSpec, chance: Chance, members: int) -> None:
        self._spec = spec
        self._chance = chance
        self._rows = None
        labeled = spec.labeled_sites
        if labeled is not None:
            # This repeats the population's own draw of sites, to learn the row of each.
            stream = chance.stream("sites")
            self._rows = Blocks(lambda rng, count: [labeled(rng, count)[:, 2]], stream)
        self._of_residents = self._draw(np.zeros(members))

    def of(self, arrivals: Arrivals) -> Transmitters:
        """The transmitters of the population's next orders."""
        if self._of_residents:
            return self._of_residents[arrivals.learner]
        return self._draw(arrivals.submitted)

    def _draw(self, times: Floats) -> Transmitters:
        spec = self._spec
        row = np.zeros(len(times), dtype=np.int64)
        if self._rows is not None:
            row = self._rows.take(len(times))[0].astype(np.int64)

        def amounts(purpose: str, source: Schedule | Floats | None) -> Floats | None:
            if isinstance(source, Schedule):
                return self._chance.amounts(purpose, source, times)
            return None if source is None else source[row]

        return Transmitters(
            row=row,
            power_dbm=amounts("power", spec.power_dbm),
            height=amounts("height", spec.height),
            site_id=None if spec.site_id is None else spec.site_id[row],
        )
