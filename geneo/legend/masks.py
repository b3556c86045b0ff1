"""The names and colours of a mask's two classes, as labels and --class-names give them.

A mask's 1 stands for some classes of the labels, its feature. Its 0 stands for all the others.
"""

import logging
from dataclasses import replace

from geneo.errors import listing
from geneo.legend.classes import OTHER, Legend, MapClass, as_other, codes_of, is_named_other
from geneo.legend.notation import described_by_code, refuse_new_classes, renamed
from geneo.options.values import Named

log = logging.getLogger(__name__)

_NO_CODE = -1  # stands in for the mask's 0 where that code means a label class of its feature


def other_class(feature: Legend, false_classes: Legend, class_names: Named | None) -> MapClass:
    """The class 0 of a mask that is made from labels, whose classes are those of `feature` and `false_classes`.

    It is the labels' own class 0 if that is the only false class. Otherwise it is what --class-names says of the code
    0, unless that evidently means a class of the labels: a true one, or one of several false ones that have names.
    """
    asked = described_by_code(0, class_names)
    if codes_of(false_classes) == [0] and false_classes[0].name and not is_named_other(false_classes[0]):
        return as_other(false_classes[0])
    if asked is None or 0 in codes_of(feature):
        return OTHER
    named_too = [entry for entry in false_classes if entry.name and entry.code != 0]
    if 0 in codes_of(false_classes) and named_too:
        log.info("the mask's 0 is called %s, since it holds %s as well as %s", OTHER.name, listing(named_too), asked)
        return OTHER
    return as_other(asked)


def renamed_mask(feature: Legend, other: MapClass, class_names: Named | None) -> tuple[Legend, MapClass]:
    """Apply --class-names to a mask's feature and its class 0.

    The codes are those of the label classes in the feature. The mask's own 0 and 1 may be used too where they are not
    among those, but 1 only for a feature of one class.
    """
    known = feature or (MapClass(1),)
    other = replace(other, code=_NO_CODE if 0 in codes_of(known) else 0)
    legend = renamed((*known, other), class_names)
    if len(known) == 1 and codes_of(legend[2:]) == [1]:
        true, false = renamed((replace(known[0], code=1), other), class_names)[:2]
        legend = (replace(true, code=known[0].code), false)
    refuse_new_classes(legend[len(known) + 1 :], known if other.code == _NO_CODE else (other, *known))
    return feature if legend[:-1] == known else legend[:-1], as_other(legend[-1])
