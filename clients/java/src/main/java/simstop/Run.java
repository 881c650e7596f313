package simstop;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.OptionalDouble;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import simstop.v1.CheckpointRequest;
import simstop.v1.CheckpointResponse;
import simstop.v1.Goal;
import simstop.v1.Goodbye;
import simstop.v1.LocalEstimate;
import simstop.v1.Report;
import simstop.v1.Series;
import simstop.v1.ShouldStopRequest;
import simstop.v1.ShouldStopResponse;

/**
 * One replication of an experiment.
 *
 * <pre>{@code
 * try (Run run = Run.connect()) {
 *   Model model = new Model(run.seed());
 *   Metric delay = run.metric("delay");
 *   while (!run.shouldStop()) {
 *     delay.observe(model.nextDelay());
 *   }
 * }
 * }</pre>
 *
 * <p>A broken connection is resumed, and each value counts once. If the server stays away for the
 * timeout, {@link #shouldStop} turns true and {@link #close()} throws. Any thread may call any
 * method. The run's own threads are daemons, so close it before the JVM ends.
 */
public final class Run implements AutoCloseable {
  private static final int LONGEST_NAME_BYTES = 1000;
  private static final int LARGEST_GOAL_BYTES = 1 << 20;
  private static final int LONGEST_ERROR = 4000;
  private static final AtomicBoolean SAID_UNMANAGED = new AtomicBoolean();

  /** An exception that was thrown at the model, and how many values it had observed by then. */
  private record Refusal(InputException error, long observed) {}

  /** A class of its own, since an interface's methods would be public on this one. */
  private final class MetricOwner implements Metric.Owner {
    @Override
    public boolean isManaged() {
      return Run.this.isManaged();
    }

    @Override
    public InputException refusal(String message) {
      return Run.this.refusal(message);
    }

    @Override
    public String settleUnit(Buffer buffer, String unit) {
      return outbox.settleUnit(buffer, unit);
    }

    @Override
    public void submit(LocalEstimate estimate) {
      checkpoint(List.of(estimate));
    }
  }

  private final Map<String, Metric> metrics = new ConcurrentHashMap<>();
  private final Map<String, Pool> pools = new ConcurrentHashMap<>();
  private final AtomicBoolean closed = new AtomicBoolean();
  private final String experiment;
  private final Link link;
  private final Outbox outbox;
  private final int seed;
  private volatile Refusal lastRefusal;

  Run(Settings settings) {
    experiment = settings.experiment;
    if (settings.address == null) {
      seed = settings.unmanagedSeed();
      link = null;
      outbox = new Outbox(() -> {});
      outbox.shut();
      if (!SAID_UNMANAGED.getAndSet(true)) {
        System.err.println(
            "simstop: no server is configured, so nothing will stop this simulation; "
                + "start it with `simstop run`");
      }
    } else {
      link = new Link(settings);
      link.join();
      outbox = link.outbox;
      seed = link.welcome.getSeed();
    }
  }

  /**
   * Joins the experiment that the environment names, as it does under {@code simstop run}.
   *
   * @return the run, which is unmanaged if no server is configured
   * @throws SimstopException if a setting is bad, or the server refuses or cannot be reached
   */
  public static Run connect() {
    return connect(new Options());
  }

  /**
   * Joins an experiment, and waits for a replication and a seed. A server that refuses the
   * connection is tried for 3 seconds.
   *
   * @param options what overrides the environment
   * @return the run, which is unmanaged if neither an address nor an experiment is given
   * @throws SimstopException if a setting is bad, or the server refuses or cannot be reached
   */
  public static Run connect(Options options) {
    return new Run(new Settings(options, System.getenv()));
  }

  /**
   * Tells whether a server is configured. If not, the run drops its values and bad numbers alike
   * and never says stop, so the model needs an end of its own.
   *
   * @return false if there is none
   */
  public boolean isManaged() {
    return link != null;
  }

  /**
   * Returns the seed for the model's random numbers, which differs between replications.
   *
   * @return from 1 to 2^31 - 1; in an unmanaged run {@code SIMSTOP_SEED}, or 1
   */
  public int seed() {
    return seed;
  }

  /**
   * Tells which replication this is.
   *
   * @return its number, counted from 0
   */
  public int replication() {
    return link == null ? 0 : link.welcome.getReplication();
  }

  /**
   * Returns a metric. Ask for all before observing any, so that the stop waits for each.
   *
   * <p>The experiment may pool metrics ({@code --pool PATTERN}). All whose names match the pattern
   * then feed one metric, named by it, in the order of the calls. They share its goal, unit, kind
   * and clock.
   *
   * @param name 1 to 1000 bytes as UTF-8
   * @return the same metric for the same name
   * @throws InputException if the name is bad
   */
  public Metric metric(String name) {
    return metric(name, Goal.getDefaultInstance());
  }

  /**
   * Returns a metric that has the model's own goal. Whatever the command line sets comes first.
   *
   * @param name 1 to 1000 bytes as UTF-8
   * @param goal the same in all replications; the server checks it, and a bad one ends the run
   * @return the same metric for the same name
   * @throws InputException if the name is bad, or the metric or its pool has another goal
   */
  public Metric metric(String name, Goal goal) {
    boolean hasGoal = !goal.equals(Goal.getDefaultInstance());
    Metric metric = metrics.get(Objects.requireNonNull(name, "a metric's name"));
    if (metric == null) {
      checkName(name);
      if (goal.getSerializedSize() > LARGEST_GOAL_BYTES) {
        throw refusal("metric '" + name + "': its goal is over 1 MiB; ask for fewer statistics");
      }
      Series.Builder heading = hasGoal ? Series.newBuilder().setGoal(goal) : Series.newBuilder();
      metric = metrics.computeIfAbsent(name, absent -> register(name, heading));
    }
    if (hasGoal && !goal.equals(metric.buffer().heading.getGoal())) {
      String complaint =
          metric.isPooled()
              ? ": its goal differs from that of the pool's first member; give all the same goal, "
                  + "or pool fewer metrics"
              : " already has another goal; give it in the first call";
      throw refusal(metric.label() + complaint);
    }
    return metric;
  }

  /**
   * Tells whether to stop. It only reads a flag, so call it as often as you like.
   *
   * @return true once the verdict has fallen, the server is gone for good, or the run is closed
   */
  public boolean shouldStop() {
    return link == null ? closed.get() : link.stop;
  }

  /**
   * Ends one run of the model. What follows is another, from the start, with its own warm-up and
   * clock. Do not seed the model again. No other thread may observe during this call.
   */
  public void endRepetition() {
    outbox.endRun(OptionalDouble.empty());
  }

  /**
   * Like {@link #endRepetition()}, for a run that ends at a known simulation time.
   *
   * @param endTime each metric's last level holds until then, and each rate is taken up to then
   * @throws InputException if it is not finite, or is before one of the run's times
   */
  public void endRepetition(double endTime) {
    checkEndTime(endTime);
    outbox.endRun(OptionalDouble.of(endTime));
  }

  /**
   * Delivers all observations so far, and waits until the server has made them durable.
   *
   * @return the experiment's current report; an empty one in an unmanaged run
   * @throws SimstopException if the run is closed or has failed, or the server cannot be reached
   */
  public Report checkpoint() {
    return checkpoint(List.of());
  }

  /**
   * Asks the server how the experiment stands. {@link #shouldStop} does not need this.
   *
   * @return the verdict and the progress; empty ones in an unmanaged run
   * @throws SimstopException if the run is closed or has failed, or the server cannot be reached
   */
  public ShouldStopResponse fetchVerdict() {
    if (link == null) {
      return ShouldStopResponse.getDefaultInstance();
    }
    requireOpen();
    ShouldStopRequest request = ShouldStopRequest.newBuilder().setExperiment(experiment).build();
    return link.call(server -> server.shouldStop(request));
  }

  /**
   * Delivers what is left and ends the replication. If the model has observed nothing since it got
   * an {@link InputException}, the replication fails with that. Closing again does nothing.
   *
   * @throws SimstopException if values may not have reached the server before the stop
   */
  @Override
  public void close() {
    close(ordinaryGoodbye());
  }

  /**
   * Like {@link #close()}, where that ends a run of the model.
   *
   * @param endTime as in {@link #endRepetition(double)}
   * @throws SimstopException as {@link #close()} does, or for a bad time, which fails the run
   */
  public void close(double endTime) {
    try {
      checkEndTime(endTime);
    } catch (InputException error) {
      fail(error);
      throw error;
    }
    close(ordinaryGoodbye().toBuilder().setEndTime(endTime).build());
  }

  /**
   * Closes the run, and has the report show the replication as failed. Its values still count.
   *
   * @param error what went wrong in the model
   * @throws SimstopException as {@link #close()} does
   */
  public void fail(Throwable error) {
    close(goodbye(error));
  }

  /** Remembers the exception, since try-with-resources does not show it to {@link #close()}. */
  private InputException refusal(String message) {
    InputException error = new InputException(message);
    lastRefusal = new Refusal(error, observed());
    return error;
  }

  private Goodbye ordinaryGoodbye() {
    Refusal refusal = lastRefusal;
    boolean gaveUp = refusal != null && refusal.observed() == observed();
    return gaveUp ? goodbye(refusal.error()) : Goodbye.getDefaultInstance();
  }

  private void checkEndTime(double endTime) {
    if (link == null || closed.get()) {
      return;
    }
    if (!Double.isFinite(endTime)) {
      throw refusal("a run's end time must be a finite number, not " + endTime);
    }
    for (Metric metric : metrics.values()) {
      double last = metric.buffer().lastTime;
      if (endTime < last) {
        String complaint = ": the run's end time, " + endTime + ", is before its last value's time";
        throw refusal(metric.label() + complaint + ", " + last);
      }
    }
  }

  private long observed() {
    return metrics.values().stream().mapToLong(metric -> metric.buffer().total()).sum();
  }

  private Metric register(String name, Series.Builder heading) {
    for (String pattern : link == null ? List.<String>of() : link.welcome.getPoolsList()) {
      if (Pool.matches(pattern, name)) {
        Pool pool =
            pools.computeIfAbsent(
                pattern, absent -> new Pool(outbox.register(heading.setMetric(pattern).build())));
        return new Metric(new MetricOwner(), name, pool);
      }
    }
    return new Metric(new MetricOwner(), name, outbox.register(heading.setMetric(name).build()));
  }

  private void checkName(String name) {
    if (name.isEmpty()) {
      throw refusal("a metric's name must be a text that is not empty");
    }
    if (!UTF_8.newEncoder().canEncode(name)) {
      throw refusal("a metric's name must be valid UTF-8, which '" + name + "' is not");
    }
    if (name.getBytes(UTF_8).length > LONGEST_NAME_BYTES) {
      throw refusal("a metric's name may be at most 1000 bytes long: '" + cut(name, 40) + "'...");
    }
  }

  private Report checkpoint(List<LocalEstimate> estimates) {
    if (link == null) {
      return Report.getDefaultInstance();
    }
    requireOpen();
    CheckpointRequest request =
        CheckpointRequest.newBuilder()
            .setExperiment(experiment)
            .setReplication(replication())
            .addAllLocalEstimates(estimates)
            .build();
    long last = link.deliver();
    // A server that has restarted meanwhile must first get the parcels again.
    for (long start = System.nanoTime(); !link.hasTimedOut(start); Link.pause()) {
      CheckpointResponse reply = link.call(server -> server.checkpoint(request));
      if (reply.getReport().getVerdict().getStop()) {
        link.heedStop();
        return reply.getReport();
      }
      if (reply.getDurableSequence() >= last) {
        return reply.getReport();
      }
    }
    throw link.failure("has not made the values durable in time; see its log");
  }

  private void requireOpen() {
    if (closed.get()) {
      throw new SimstopException("the run is closed; ask the server before closing it");
    }
  }

  private void close(Goodbye goodbye) {
    if (!closed.getAndSet(true) && link != null) {
      Goodbye.Builder farewell = goodbye.toBuilder();
      pools.values().forEach(pool -> pool.warning().ifPresent(farewell::addWarnings));
      link.close(farewell.build());
    }
  }

  private static Goodbye goodbye(Throwable error) {
    String text = error instanceof SimstopException ? error.getMessage() : error.toString();
    return Goodbye.newBuilder()
        .setError(cut(text, LONGEST_ERROR))
        .setBadInput(error instanceof InputException)
        .build();
  }

  /** Also replaces half of a surrogate pair, which the protocol cannot carry. */
  private static String cut(String text, int length) {
    return new String(text.substring(0, Math.min(text.length(), length)).getBytes(UTF_8), UTF_8);
  }
}
