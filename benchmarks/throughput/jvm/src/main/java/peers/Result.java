package peers;

import com.fasterxml.jackson.annotation.JsonProperty;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** What a job counted, under the field names of a Hitters report. */
record Result(
    Map<Integer, Long> offsets,
    long total,
    List<Item> items,
    @JsonProperty("unlisted_upper") long unlistedUpper) {
  static final int TOP = 20;

  record Item(String item, long lower, long upper) {}

  /** Lists the top of the held items. No item that is not held has a count above the floor. */
  static Result of(Map<Integer, Long> offsets, long total, Stream<Item> held, long floor) {
    var ranked = held.sorted(Comparator.comparingLong(Item::upper).reversed()).toList();
    return ranked.size() > TOP
        ? new Result(offsets, total, ranked.subList(0, TOP), ranked.get(TOP).upper())
        : new Result(offsets, total, ranked, floor);
  }
}
