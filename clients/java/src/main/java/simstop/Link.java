package simstop;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.time.Duration;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;
import simstop.v1.Batch;
import simstop.v1.Goodbye;
import simstop.v1.Hello;
import simstop.v1.ObservationServiceGrpc.ObservationServiceBlockingStub;
import simstop.v1.ObserveResponse;
import simstop.v1.Welcome;

/**
 * Carries parcels from the outbox to the server, and replays them after a reconnect. Its state
 * belongs to the loop's thread, apart from the volatile fields.
 */
final class Link implements Conversation.Listener {
  private static final Duration TICK = Duration.ofMillis(100);
  private static final Duration FIRST_CONTACT = Duration.ofSeconds(3);
  private static final long FIRST_PAUSE_MILLIS = 50;
  private static final long LONGEST_FIRST_CONTACT_PAUSE_MILLIS = 400;
  private static final long LONGEST_PAUSE_MILLIS = 2000;

  private final Loop loop = new Loop(this::carry, this::crash);
  private final Window window = new Window();
  private final Settings settings;
  private final Server server;
  private final Hello hello;

  final Outbox outbox = new Outbox(() -> loop.post(() -> {}));
  volatile Welcome welcome;
  volatile boolean stop;
  private volatile SimstopException error;

  private Conversation conversation;
  private Goodbye goodbye;
  private UnreachableException excuse;
  private long pauseMillis = FIRST_PAUSE_MILLIS;
  private long lastTick;
  private long unansweredNanos;

  Link(Settings settings) {
    this.settings = settings;
    server = new Server(settings);
    Hello.Builder greeting =
        Hello.newBuilder()
            .setExperiment(settings.experiment)
            .setEngineId(UUID.randomUUID().toString());
    if (settings.replication != null) {
      greeting.setReplication(settings.replication);
    }
    hello = greeting.build();
  }

  // What the simulator's threads call.

  void join() {
    lastTick = System.nanoTime();
    loop.post(this::connect);
    loop.post(TICK, this::tick);
    loop.await(() -> welcome != null);
    if (welcome == null) {
      server.close();
      throw error != null ? error : new UnreachableException(settings.address);
    }
  }

  /** Returns the number of the last parcel, once the server has all values so far. */
  long deliver() {
    outbox.flush();
    AtomicLong last = new AtomicLong();
    loop.post(() -> last.set(window.last()));
    loop.await(() -> stop || (isConnected() && window.isReceived(last.get())));
    return last.get();
  }

  /** Makes a call, and rides out an absent server for as long as the stream does. */
  <T> T call(Function<ObservationServiceBlockingStub, T> request) {
    for (long start = System.nanoTime(); ; pause()) {
      loop.await(() -> stop || isConnected());
      throwError();
      try {
        return request.apply(server.calls());
      } catch (StatusRuntimeException failure) {
        if (Thread.currentThread().isInterrupted()) {
          throw new SimstopException("the thread was interrupted while it waited for the server");
        }
        SimstopException explained = server.explain(failure.getStatus());
        if (!(explained instanceof UnreachableException) || hasTimedOut(start)) {
          throw explained;
        }
      }
      if (loop.hasEnded()) {
        server.forgetConnection();
      }
    }
  }

  boolean hasTimedOut(long start) {
    return System.nanoTime() - start > settings.timeout.toNanos();
  }

  static void pause() {
    try {
      Thread.sleep(TICK.toMillis());
    } catch (InterruptedException interruption) {
      Thread.currentThread().interrupt(); // The call that follows gives up.
    }
  }

  void heedStop() {
    stop = true;
    outbox.shut();
  }

  void close(Goodbye farewell) {
    outbox.flush();
    loop.post(() -> goodbye = farewell);
    loop.awaitEnd();
    server.close();
    throwError();
  }

  private void throwError() {
    if (error instanceof InputException) { // A copy, which can be suppressed by an earlier one.
      throw new InputException(error.getMessage());
    } else if (error != null) {
      throw new SimstopException(error.getMessage(), error.getCause());
    }
  }

  // What runs on the loop.

  private boolean isConnected() {
    return conversation != null && conversation.isWelcomed();
  }

  private void connect() {
    conversation = new Conversation(loop, this);
    conversation.open(server, hello);
  }

  private void carry() {
    for (Batch.Builder parcel; window.hasRoom() && (parcel = outbox.fetch()) != null; ) {
      window.add(parcel);
    }
    if (isConnected() && (stop || conversation.send(window)) && goodbye != null) {
      conversation.send(goodbye);
    }
  }

  @Override
  public void onReply(ObserveResponse reply) {
    if (reply.hasWelcome()) {
      if (!window.canResumeAfter(reply.getReceivedSequence())
          || (welcome != null && !welcome.equals(reply.getWelcome()))) {
        end(
            failure(
                "has forgotten this replication: the experiment was deleted and created again, "
                    + "or the server was restarted with another --data"));
        return;
      }
      welcome = reply.getWelcome();
      conversation.resumeAfter(reply.getReceivedSequence());
    }
    if (window.acknowledge(reply)) {
      answered();
    }
    if (reply.getVerdict().getStop()) {
      heedStop();
    }
  }

  @Override
  public void onEnd(Status status) {
    boolean finished = status.isOk() && conversation.hasSaidGoodbye();
    conversation = null;
    if (finished || stop) {
      end(null);
      return;
    }
    SimstopException failure = server.explain(status.isOk() ? Status.UNAVAILABLE : status);
    if (failure instanceof UnreachableException unreachable) {
      if (unreachable.answered || (welcome == null && excuse == null)) {
        excuse = unreachable;
      }
      reconnectLater();
    } else {
      end(failure);
    }
  }

  private void reconnectLater() {
    server.forgetConnection();
    // The jitter spreads out the engines that return to a server.
    long jittered = ThreadLocalRandom.current().nextLong(pauseMillis / 2, pauseMillis);
    loop.post(Duration.ofMillis(jittered), this::connect);
    long longest = welcome == null ? LONGEST_FIRST_CONTACT_PAUSE_MILLIS : LONGEST_PAUSE_MILLIS;
    pauseMillis = Math.min(2 * pauseMillis, longest);
  }

  private void tick() {
    long now = System.nanoTime();
    // A long gap is a spell in which this process could not run, and not the server's fault.
    unansweredNanos += Math.min(now - lastTick, 2 * TICK.toNanos());
    lastTick = now;
    boolean caughtUp = stop || (window.isReceived(window.last()) && window.hasRoom());
    if (isConnected() && caughtUp && goodbye == null) {
      answered();
    }
    boolean refused = welcome == null && excuse != null && !excuse.answered && conversation == null;
    if (unansweredNanos >= settings.timeout.toNanos()
        || (refused && unansweredNanos >= FIRST_CONTACT.toNanos())) {
      end(silence());
    } else {
      // A busy server gets fewer, larger parcels, in place of a queue of small ones.
      if (caughtUp) {
        outbox.pickUp();
      }
      loop.post(TICK, this::tick);
    }
  }

  private void answered() {
    unansweredNanos = 0;
    pauseMillis = FIRST_PAUSE_MILLIS;
    excuse = null;
  }

  private SimstopException silence() {
    if (excuse != null && excuse.answered) {
      return excuse;
    }
    if (welcome == null) {
      return new UnreachableException(settings.address);
    }
    return failure(
        "has not answered for "
            + Settings.inSeconds(settings.timeout)
            + "; the last values may not have reached it. Check that it runs, "
            + "or allow it longer with SIMSTOP_TIMEOUT");
  }

  SimstopException failure(String what) {
    return new SimstopException("the simstop server at " + settings.address + " " + what);
  }

  private void crash(Throwable cause) {
    end(new SimstopException("the connection to the server failed: " + cause, cause));
  }

  private void end(SimstopException failure) {
    if (!stop) { // After the verdict, nothing that the server missed could have mattered.
      error = failure;
    }
    heedStop();
    loop.end();
  }
}
