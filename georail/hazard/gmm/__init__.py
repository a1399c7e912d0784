"""Ground-motion models. To add one, write a module here that defines `FORMS`, and list it in `GROUND_MOTION_MODELS`."""

from importlib import import_module

from georail.hazard.gmm.base import GroundMotionModel
from georail.options import GROUND_MOTION_MODELS

# By name, and then by tectonic setting.
MODELS: dict[str, dict[str, GroundMotionModel]] = {
    name: import_module(f".{name}", __name__).FORMS for name in GROUND_MOTION_MODELS
}
