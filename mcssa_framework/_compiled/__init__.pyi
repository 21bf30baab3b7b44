from . import amounts as amounts
from . import semiseparable as semiseparable
