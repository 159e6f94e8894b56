"""What a map calls the sellers, licenses and frequencies that the tables know by their ids."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from scenarios.groups.area_map import AreaMap

_OUTLINED = "area"  # the id of a license that the scenario itself outlines


class MarketNames:
    """Ids such as `s:counties:39049:B` in words, with the name of the place if it has one."""

    def __init__(self, areas: AreaMap, settings: Mapping[str, Any]) -> None:
        self._places = {id: areas.areas[area].label for id, area in areas.of_license.items()}
        self._sellers = settings["sellers"]

    def seller(self, agent: str) -> str:
        """Such as `counties, in Franklin`, or `holders, number 3`."""
        _, population, own_id = agent.split(":", 2)
        # A resident's id is that of its license, and may end in its frequency.
        place = self._places.get(agent) or self._places.get(agent.rpartition(":")[0])
        if place:
            return f"{population}, in {place}"
        if own_id.partition(":")[0] == _OUTLINED:
            return population
        return f"{population}, number {own_id}" if own_id.isdigit() else f"{population}, {own_id}"

    def license(self, id: str) -> str:
        """Such as `License of counties, in Franklin`, or `Piece 2 of the license of ...`."""
        population = id.split(":")[1]
        if self._sellers[population].get("pieces"):
            whole, _, number = id.rpartition("/")
            return f"Piece {number} of the license of {self.seller(whole)}"
        return f"License of {self.seller(id)}"

    def frequency(self, name: str) -> dict[str, str]:
        """Its words in a tip and in the key. A seller's own frequency has the seller's id."""
        parts = name.split(":")
        if len(parts) > 2 and parts[0] == "s" and parts[1] in self._sellers:
            return {"inTip": "its seller's own frequency", "inKey": f"from {self.seller(name)}"}
        return {"inTip": f"frequency {name}", "inKey": f"frequency {name}"}
