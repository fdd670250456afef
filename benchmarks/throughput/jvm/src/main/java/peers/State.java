package peers;

import java.io.IOException;

/** What a Flink job keeps of the records that it has read. */
interface State {
  void add(int partition, long offset, byte[] value) throws IOException;

  byte[] toBytes() throws IOException;

  /** Under the field names of a Hitters report. */
  Object result();

  static State of(Work work) {
    return switch (work) {
      case MEASURES, DISTINCT -> new MeasureTable(work == Work.DISTINCT);
      default -> new Tally(work);
    };
  }
}
