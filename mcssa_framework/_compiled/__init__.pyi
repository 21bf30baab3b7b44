from . import amounts as amounts
from . import ordinates as ordinates
from . import semiseparable as semiseparable
