package peers;

import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.TreeMap;
import java.util.function.ObjLongConsumer;
import org.apache.datasketches.common.ArrayOfStringsSerDe;
import org.apache.datasketches.frequencies.ErrorType;
import org.apache.datasketches.frequencies.ItemsSketch;

/** A frequent-items sketch, and the offsets that it covers. */
final class Tally implements State {
  /** The smallest table whose error, 3.5 / slots, is within Hitters' default epsilon. */
  private static final int SLOTS = 4096;

  private final ItemsSketch<String> sketch = new ItemsSketch<>(SLOTS);
  private final ObjLongConsumer<String> update = sketch::update;
  private final Offsets offsets = new Offsets();
  private final Work work;

  Tally(Work work) {
    this.work = work;
  }

  @Override
  public void add(int partition, long offset, byte[] value) {
    Peer.advance(Decoder.decode(value, work, update));
    offsets.passed(partition, offset);
  }

  @Override
  public byte[] toBytes() {
    return sketch.toByteArray(new ArrayOfStringsSerDe());
  }

  @Override
  public Result result() {
    return merge(List.of(this));
  }

  static Result merge(Collection<Tally> tallies) {
    var sum = new ItemsSketch<String>(SLOTS);
    var offsets = new TreeMap<Integer, Long>();
    for (var tally : tallies) {
      sum.merge(tally.sketch);
      tally.offsets.addTo(offsets);
    }
    var held =
        Arrays.stream(sum.getFrequentItems(ErrorType.NO_FALSE_NEGATIVES))
            .map(row -> new Result.Item(row.getItem(), row.getLowerBound(), row.getUpperBound()));
    return Result.of(offsets, sum.getStreamLength(), held, sum.getMaximumError());
  }
}
