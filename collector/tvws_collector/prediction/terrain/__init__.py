"""The height of the ground, from a folder of elevation tiles."""

from tvws_collector.prediction.terrain.folder import Terrain, open_terrain
from tvws_collector.prediction.terrain.ground import ground_of

__all__ = ["Terrain", "ground_of", "open_terrain"]
