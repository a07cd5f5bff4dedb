"""Files and built-in names to systems, load profiles and dispatches."""

from eeld.formats.dispatch import load_dispatch
from eeld.formats.loading import load_system, system_from_dict, system_names
from eeld.formats.profile import load_profile

__all__ = ["load_dispatch", "load_profile", "load_system", "system_from_dict", "system_names"]
