"""MongoDB's changes that lack a document. mongodb.c reads those that have it."""

from processor.formats.events import EventKind

FAULTS = {
    EventKind.NO_OLD_DOCUMENT: (
        "row_missing",
        "the change has no JSON document 'before'. Enable changeStreamPreAndPostImages on "
        "MongoDB's collection, and give the connector "
        "capture.mode=change_streams_update_full_with_pre_image",
    ),
    EventKind.NO_NEW_DOCUMENT: (
        "row_missing",
        "the change has no JSON document 'after'. Give MongoDB's connector "
        "capture.mode=change_streams_update_full_with_pre_image and "
        "capture.mode.full.update.type=post_image",
    ),
}
