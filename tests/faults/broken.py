"""`hitters`, broken on purpose in the way that the variable BROKEN names."""

import os

from tests.faults import launcher


def forgets_counts_on_restore():
    from processor.state import partition

    whole = partition.Partition.__init__
    partition.Partition.__init__ = lambda self, stored: whole(self, stored._replace(summaries={}))


def forgets_measures_on_restore():
    from processor.sketches.measures.table import MeasureTable

    MeasureTable.load = lambda self, rows: None


def reads_records_again_after_a_restore():
    from processor.job.worker import owned

    whole = owned.OwnedPartition.__init__

    def rewound(self, job, restored):
        whole(self, job, restored)
        self.position = max(0, self.next_offset - 3), None

    owned.OwnedPartition.__init__ = rewound


def narrows_its_bounds():
    from processor.sketches.answers import Answers

    honest = Answers.bounds
    Answers.bounds = lambda self, batch: (honest(self, batch)[1],) * 3


def hides_its_largest_change():
    from processor.sketches.difference import Difference

    honest = Difference.largest
    Difference.largest = lambda self, top: (honest(self, top)[0][1:], honest(self, top)[1])


def copies_rejects_twice():
    from processor.job.worker import owned

    def committed(self, checkpoints):
        self.stored = {name: each.manifest for name, each in checkpoints.items()}

    owned.OwnedPartition.committed = committed


def shortens_one_count():
    from processor.plan.decoder import RecordDecoder

    honest = RecordDecoder.decode_all

    def shortened(self, *arguments):
        counted = honest(self, *arguments)
        return counted | {"stems": counted["stems"].since(1)}

    RecordDecoder.decode_all = shortened


def forgets_what_it_published():
    from processor.job.merger import merger

    merger.Merger._take_office = lambda self: setattr(self, "_term", self._election.term)


if __name__ == "__main__":
    launcher.main(before=globals()[os.environ["BROKEN"]])
