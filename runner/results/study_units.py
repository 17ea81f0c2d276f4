"""What a stored study's figures are in."""

from etnam_core.model import Model
from etnam_core.output.units import NO_UNITS, Units, units_of

from ..store import Store, StoreError
from ..store.record import load_model
from ..study import Study


def study_units(store: Store, study: Study, model: Model | None = None) -> Units:
    try:
        return units_of(load_model(store, study) if model is None else model, study.targets)
    except StoreError:  # finished runs can be shown without their model
        return NO_UNITS
