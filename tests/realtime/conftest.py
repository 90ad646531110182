from .benches import bench

__all__ = ["bench"]
