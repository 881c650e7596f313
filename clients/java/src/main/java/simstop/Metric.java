package simstop;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Objects;
import simstop.v1.LocalEstimate;

/**
 * One quantity of the model. Get it from {@link Run#metric(String)}, and feed it from one thread at
 * a time. Different metrics may be fed at once, even those of one pool. A metric takes plain
 * values, levels, spans, amounts or weighted values, never a mix.
 *
 * <p>Observing appends to a buffer and allocates nothing. It waits only while the server is 16 MB
 * behind. A number that cannot be used throws {@link InputException}, and all before it are kept.
 * Values that come after the stop are dropped.
 */
public final class Metric {
  private static final int LONGEST_UNIT_BYTES = 40;

  /** What a metric needs of the handle that made it. */
  interface Owner {
    boolean isManaged();

    /** Returns the exception to throw at the model. */
    InputException refusal(String message);

    /** Returns the unit that holds, which is an earlier one if there is any. */
    String settleUnit(Buffer buffer, String unit);

    void submit(LocalEstimate estimate);
  }

  private final Owner owner;
  private final String ownName;
  private final Buffer buffer;

  /** Null if it is in none. */
  private final Pool pool;

  /** The kind that needs only a check of its numbers. Null in a pool, so others pay nothing. */
  private Kind ready;

  Metric(Owner owner, String name, Buffer buffer) {
    this(owner, name, buffer, null);
  }

  Metric(Owner owner, String name, Pool pool) {
    this(owner, name, pool.buffer, pool);
    pool.addMember();
  }

  private Metric(Owner owner, String ownName, Buffer buffer, Pool pool) {
    this.owner = owner;
    this.ownName = ownName;
    this.buffer = buffer;
    this.pool = pool;
  }

  /**
   * Names the unit of the metric's mean. Call it at any time before the stop.
   *
   * @param unit up to 40 bytes as UTF-8: "s", or for amounts of bits "bit/s"; "" says nothing
   * @return this metric
   * @throws InputException if the unit is bad, or the metric or its pool has another
   */
  public Metric setUnit(String unit) {
    if (Objects.requireNonNull(unit, "a unit").isEmpty() || !owner.isManaged()) {
      return this;
    }
    if (!UTF_8.newEncoder().canEncode(unit) || unit.getBytes(UTF_8).length > LONGEST_UNIT_BYTES) {
      throw owner.refusal(label() + ": a unit must be up to 40 bytes of UTF-8, not '" + unit + "'");
    }
    String settled = owner.settleUnit(buffer, unit);
    if (!settled.equals(unit)) {
      throw owner.refusal(
          "%s: the unit '%s' differs from '%s', given before; %s"
              .formatted(label(), unit, settled, keepToOne("unit")));
    }
    return this;
  }

  /**
   * Records one observation, such as a packet's delay.
   *
   * @param value a finite number
   */
  public void observe(double value) {
    if (ready == Kind.PLAIN && Double.isFinite(value)) {
      buffer.append(value);
    } else {
      observeSlowly(Kind.PLAIN, value, 0);
    }
  }

  /**
   * Records observations in order, faster than one by one.
   *
   * @param values finite numbers, which are copied
   */
  public void observeMany(double[] values) {
    observeMany(values, 0, values.length);
  }

  /**
   * Records a part of an array.
   *
   * @param values finite numbers, which are copied
   * @param offset the index of the first
   * @param length how many
   */
  public void observeMany(double[] values, int offset, int length) {
    int end = Objects.checkFromIndexSize(offset, length, values.length) + length;
    if (length == 0) {
      return;
    }
    if (isPooled()) {
      pool.noteArray(length);
    }
    beginTurn();
    try {
      if (admits(Kind.PLAIN, values[offset])) {
        int good = offset;
        while (good < end && Double.isFinite(values[good])) {
          good++;
        }
        buffer.append(values, offset, good);
        if (good < end) {
          observe(values[good]);
        }
      }
    } finally {
      endTurn();
    }
  }

  /**
   * Records a level, such as a queue's length, that holds until the next one.
   *
   * @param time the simulation time, which is finite and may repeat, but never decreases
   * @param value a finite number
   */
  public void observeAt(double time, double value) {
    observeTimed(Kind.LEVEL, time, value);
  }

  /**
   * Records a value that describes the span since the previous one, as a throughput over the last
   * interval does. The first in a run of the model only starts the clock, so begin with a 0 at the
   * time when the measuring starts.
   *
   * @param time the simulation time at which the span ends, as for {@link #observeAt}
   * @param value a finite number
   */
  public void observeSpan(double time, double value) {
    observeTimed(Kind.SPAN, time, value);
  }

  /**
   * Records what came at one time, such as a packet's bits. The metric's mean is the amount per
   * unit of time. The first in a run of the model only starts the clock, and a 0 only moves it on,
   * so give a 0 when the measuring starts and when it ends.
   *
   * @param time the simulation time, as for {@link #observeAt}
   * @param amount a finite number
   */
  public void observeAmount(double time, double amount) {
    observeTimed(Kind.AMOUNT, time, amount);
  }

  /**
   * Records an observation made under importance sampling or splitting.
   *
   * @param value a finite number
   * @param weight its likelihood ratio, which is finite and not negative
   */
  public void observeWeighted(double value, double weight) {
    if (ready == Kind.WEIGHTED && isWeight(weight) && Double.isFinite(value)) {
      buffer.append(value, weight);
    } else {
      observeSlowly(Kind.WEIGHTED, value, weight);
    }
  }

  /**
   * Sends the model's own estimate of the mean in place of its values, and waits for the server. It
   * replaces the one before. Only the method {@code spectral} takes it, and not for a pool.
   *
   * @param count the number of observations behind the mean
   * @param mean their mean, after the model's own warm-up
   * @param varianceOfMean the variance of that mean
   * @param degreesOfFreedom those of that variance
   * @throws SimstopException if the server refuses the estimate, or cannot be reached
   */
  public void submitEstimate(
      long count, double mean, double varianceOfMean, double degreesOfFreedom) {
    if (isPooled()) {
      throw owner.refusal(
          label()
              + ": a local estimate cannot be pooled with other metrics; "
              + "observe the values, or leave this metric out of the pool");
    }
    // The wire would make a negative count huge. The server checks the rest.
    if (count < 0 && owner.isManaged()) {
      throw new InputException(label() + ": a count cannot be " + count);
    }
    owner.submit(
        LocalEstimate.newBuilder()
            .setMetric(name())
            .setCount(count)
            .setMean(mean)
            .setVarianceOfMean(varianceOfMean)
            .setDegreesOfFreedom(degreesOfFreedom)
            .build());
  }

  /**
   * Returns the name under which the metric is reported.
   *
   * @return its pool's pattern, or else the name given to {@link Run#metric(String)}
   */
  public String name() {
    return buffer.heading.getMetric();
  }

  Buffer buffer() {
    return buffer;
  }

  boolean isPooled() {
    return pool != null;
  }

  /** How an error names this metric. */
  String label() {
    return "metric '" + ownName + "'" + (isPooled() ? " in the pool '" + name() + "'" : "");
  }

  private void observeTimed(Kind kind, double time, double value) {
    double step = ready == kind ? time - buffer.lastTime : Double.NaN; // NaN too as a run starts
    if (step >= 0 && Double.isFinite(step) && Double.isFinite(value)) {
      buffer.lastTime = time;
      buffer.append(value, time);
    } else {
      observeSlowly(kind, value, time);
    }
  }

  /** For a first observation, a bad one, and all those of a pool. */
  private void observeSlowly(Kind kind, double value, double companion) {
    beginTurn();
    try {
      if (kind.hasTimes() && admitsTime(companion) && admits(kind, value)) {
        buffer.lastTime = companion;
        buffer.append(value, companion);
      } else if (kind == Kind.WEIGHTED && admitsWeight(companion) && admits(kind, value)) {
        buffer.append(value, companion);
      } else if (kind == Kind.PLAIN && admits(kind, value)) {
        buffer.append(value);
      }
    } finally {
      endTurn();
    }
  }

  private void beginTurn() {
    if (isPooled()) {
      pool.turn.lock();
    }
  }

  private void endTurn() {
    if (isPooled()) {
      pool.turn.unlock();
    }
  }

  private static boolean isWeight(double weight) {
    return weight >= 0 && Double.isFinite(weight);
  }

  private boolean admitsWeight(double weight) {
    return isWeight(weight) || refuse("the weight " + weight + " is negative or not finite");
  }

  private boolean admitsTime(double time) {
    if (Double.isFinite(time) && time < buffer.lastTime) {
      String shared = isPooled() ? "; a pool's members share one clock" : "";
      return refuse("time runs backwards, from " + buffer.lastTime + " to " + time + shared);
    }
    if (!Double.isFinite(time) || Double.isInfinite(time - buffer.lastTime)) {
      return refuse("the time " + time + " is not finite, or too far on");
    }
    return true;
  }

  /** The first value that passes fixes the metric's kind. */
  private boolean admits(Kind kind, double value) {
    if (!Double.isFinite(value)) {
      return refuse(value + " is not a finite number");
    }
    if (buffer.kind == null) {
      buffer.begin(kind);
      ready = isPooled() ? null : kind;
    }
    return buffer.kind == kind
        || refuse(
            "it is %s, but the first was %s; %s"
                .formatted(kind.phrase, buffer.kind.phrase, keepToOne("kind")));
  }

  private String keepToOne(String what) {
    return (isPooled() ? "pool only metrics of one " : "keep to one ") + what;
  }

  /** Returns false in an unmanaged run, where the model goes on as it would without simstop. */
  private boolean refuse(String cause) {
    if (owner.isManaged()) {
      throw owner.refusal(label() + ", value " + (buffer.total() + 1) + ": " + cause);
    }
    return false;
  }
}
