package peers;

import com.datadoghq.sketch.ddsketch.DDSketch;
import com.datadoghq.sketch.ddsketch.DDSketches;
import java.io.DataOutputStream;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import org.apache.datasketches.hll.HllSketch;

/** The measures of one URL. All are exact but the p99 and the clients. */
final class MeasureRow {
  /** That of Hitters' quantiles. */
  private static final double ACCURACY = 0.022;

  private static final int HLL_BITS = 12;

  /** Five standard errors, so that no check fails by chance. */
  private static final double HLL_ERROR = 5 * 1.04 / Math.sqrt(1 << HLL_BITS);

  record Bounds(Number lower, Number upper) {}

  private final DDSketch times = DDSketches.unboundedDense(ACCURACY);
  private final HllSketch clients;
  private long requests;
  private long bytes;
  private long errors;
  private double slowest;

  MeasureRow(boolean distinct) {
    clients = distinct ? new HllSketch(HLL_BITS) : null;
  }

  long requests() {
    return requests;
  }

  void add(int status, long size, double seconds, String client) {
    requests++;
    bytes += size;
    errors += status >= 500 ? 1 : 0;
    slowest = Math.max(slowest, seconds);
    times.accept(seconds);
    if (clients != null) {
      clients.update(client);
    }
  }

  void write(DataOutputStream out) throws IOException {
    out.writeLong(requests);
    out.writeLong(bytes);
    out.writeLong(errors);
    out.writeDouble(slowest);
    var histogram = times.serialize();
    out.writeInt(histogram.remaining());
    out.write(
        histogram.array(), histogram.arrayOffset() + histogram.position(), histogram.remaining());
    if (clients != null) {
      out.write(clients.toCompactByteArray());
    }
  }

  Map<String, Bounds> values() {
    var values = new HashMap<String, Bounds>();
    values.put("requests", new Bounds(requests, requests));
    values.put("bytes", new Bounds(bytes, bytes));
    values.put("errors", new Bounds(errors, errors));
    values.put("slowest", new Bounds(slowest, slowest));
    // Hitters takes the value of rank ceil(q n), and DDSketch that of 1 + floor(q (n - 1)).
    long rank = (99 * requests + 99) / 100;
    double quantile = rank == requests ? 1 : (rank - 0.5) / (requests - 1);
    values.put("p99", around(times.getValueAtQuantile(quantile), ACCURACY));
    if (clients != null) {
      values.put("clients", around(clients.getEstimate(), HLL_ERROR));
    }
    return values;
  }

  private static Bounds around(double estimate, double error) {
    return new Bounds(estimate / (1 + error), estimate / (1 - error));
  }
}
