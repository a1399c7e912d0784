"""Ground-motion models. To add one, write a module here that defines `MODEL`, and list it in `GROUND_MOTION_MODELS`."""

from importlib import import_module

from georail.hazard.gmm.base import GroundMotionModel
from georail.options import GROUND_MOTION_MODELS

MODELS: dict[str, GroundMotionModel] = {
    name: import_module(f".{name}", __name__).MODEL for name in GROUND_MOTION_MODELS
}
