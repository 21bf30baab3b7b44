from ._levels import corrected_level as corrected_level
from ._levels import roc as roc
from ._power import detectable_amplitude as detectable_amplitude
from ._power import power_curve as power_curve
from ._power import sinusoid as sinusoid
from ._rates import compare as compare
from ._rates import rejection_rate as rejection_rate
