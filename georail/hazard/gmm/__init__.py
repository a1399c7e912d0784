"""Ground-motion models for shallow crustal earthquakes. Medians are in g, and in cm/s for PGV."""

from georail.hazard.gmm.akkar2014 import AKKAR_2014
from georail.hazard.gmm.boore2014 import BOORE_2014
from georail.hazard.gmm.zhao2006 import ZHAO_2006

MODELS = {"boore2014": BOORE_2014, "akkar2014": AKKAR_2014, "zhao2006": ZHAO_2006}
DEFAULT_MODEL = "boore2014"
