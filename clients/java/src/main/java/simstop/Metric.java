package simstop;

import java.util.Objects;
import simstop.Buffer.Kind;
import simstop.v1.LocalEstimate;

/**
 * One quantity of the model. Get it from {@link Run#metric(String)}, and feed it from one thread at
 * a time. A metric takes plain values, or values with times, or values with weights, never a mix.
 *
 * <p>Observing appends to a buffer and allocates nothing. It waits only while the server is 16 MB
 * behind. A number that cannot be used throws {@link InputException}, and all before it are kept.
 * Values that come after the stop are dropped.
 */
public final class Metric {
  /** What a metric needs of the handle that made it. */
  interface Owner {
    boolean isManaged();

    /** Returns the exception to throw at the model. */
    InputException refusal(String message);

    void submit(LocalEstimate estimate);
  }

  private final Owner owner;
  private final Buffer buffer;
  private double lastTime = Double.NaN;

  Metric(Owner owner, Buffer buffer) {
    this.owner = owner;
    this.buffer = buffer;
  }

  /**
   * Records one observation, such as a packet's delay.
   *
   * @param value a finite number
   */
  public void observe(double value) {
    if ((buffer.kind == Kind.PLAIN && Double.isFinite(value)) || admits(Kind.PLAIN, value)) {
      buffer.append(value);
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
    if (length == 0 || !admits(Kind.PLAIN, values[offset])) {
      return;
    }
    int good = offset;
    while (good < end && Double.isFinite(values[good])) {
      good++;
    }
    buffer.append(values, offset, good);
    if (good < end) {
      observe(values[good]);
    }
  }

  /**
   * Records a level, such as a queue's length, that holds until the next one.
   *
   * @param time the simulation time, which is finite and may repeat, but never decreases
   * @param value a finite number
   */
  public void observeAt(double time, double value) {
    double step = time - lastTime; // NaN at the start of a run
    if ((step >= 0 && Double.isFinite(step) && Double.isFinite(value)) || admitsAt(time, value)) {
      lastTime = time;
      buffer.append(value, time);
    }
  }

  /**
   * Records an observation made under importance sampling or splitting.
   *
   * @param value a finite number
   * @param weight its likelihood ratio, which is finite and not negative
   */
  public void observeWeighted(double value, double weight) {
    if (!(weight >= 0 && Double.isFinite(weight))) {
      refuse("the weight " + weight + " is negative or not finite");
    } else if (admits(Kind.WEIGHTED, value)) {
      buffer.append(value, weight);
    }
  }

  /**
   * Sends the model's own estimate of the mean in place of its values, and waits for the server. It
   * replaces the one before. Only the method {@code spectral} takes it.
   *
   * @param count the number of observations behind the mean
   * @param mean their mean, after the model's own warm-up
   * @param varianceOfMean the variance of that mean
   * @param degreesOfFreedom those of that variance
   * @throws SimstopException if the server refuses the estimate, or cannot be reached
   */
  public void submitEstimate(
      long count, double mean, double varianceOfMean, double degreesOfFreedom) {
    // The wire would make a negative count huge. The server checks the rest.
    if (count < 0 && owner.isManaged()) {
      throw new InputException("metric '" + name() + "': a count cannot be " + count);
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
   * Returns the metric's name.
   *
   * @return the name given to {@link Run#metric(String)}
   */
  public String name() {
    return buffer.heading.getMetric();
  }

  Buffer buffer() {
    return buffer;
  }

  void restartClock() {
    lastTime = Double.NaN;
  }

  private boolean admitsAt(double time, double value) {
    if (Double.isFinite(time) && time < lastTime) {
      return refuse("time runs backwards, from " + lastTime + " to " + time);
    }
    if (!Double.isFinite(time) || Double.isInfinite(time - lastTime)) {
      return refuse("the time " + time + " is not finite, or too far on");
    }
    return admits(Kind.TIMED, value);
  }

  /** The first value that passes fixes the metric's kind. */
  private boolean admits(Kind kind, double value) {
    if (!Double.isFinite(value)) {
      return refuse(value + " is not a finite number");
    }
    if (buffer.kind == null) {
      buffer.begin(kind);
    }
    if (buffer.kind != kind) {
      boolean times = kind == Kind.TIMED || buffer.kind == Kind.TIMED;
      return refuse("a metric must have " + (times ? "times" : "weights") + " always or never");
    }
    return true;
  }

  /** Returns false in an unmanaged run, where the model goes on as it would without simstop. */
  private boolean refuse(String cause) {
    if (owner.isManaged()) {
      throw owner.refusal("metric '" + name() + "', value " + (buffer.total() + 1) + ": " + cause);
    }
    return false;
  }
}
