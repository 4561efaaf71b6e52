"""The height of the ground, from a folder of elevation tiles."""

from tvws_collector.prediction.terrain.folder import Terrain, open_terrain
from tvws_collector.prediction.terrain.ground import ground_of, highest_ground_m

__all__ = ["Terrain", "ground_of", "highest_ground_m", "open_terrain"]
