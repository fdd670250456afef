package peers;

/** What a record holds, and what is counted in it. */
enum Work {
  /** One JSON pair. */
  SINGLE,
  /** A msgpack list of pairs. */
  PACKED,
  /** An access-log event, counted by its URL. */
  EVENT,
  /** The same by client and URL, where the status is below 400. */
  TWO,
  /** The same by URL, with its requests, bytes, errors, slowest time and p99. */
  MEASURES,
  /** Those measures, and the number of different clients. */
  DISTINCT
}
