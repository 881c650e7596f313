package simstop;

import java.util.ArrayList;
import java.util.List;
import java.util.OptionalDouble;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import simstop.v1.Batch;
import simstop.v1.Series;

/**
 * Where the simulator's threads hand their values to the link's. They wait here while the
 * draft is full, until the link fetches it or shuts the outbox.
 */
final class Outbox {
  private final ReentrantLock lock = new ReentrantLock();
  private final Condition fetched = lock.newCondition();
  private final List<Buffer> buffers = new ArrayList<>();
  private final Draft draft = new Draft();
  private final Runnable wakeLink;
  private int pickedUp;
  private boolean pickingUp;
  private boolean due;
  private boolean shut;
  private long parcels;

  Outbox(Runnable wakeLink) {
    this.wakeLink = wakeLink;
  }

  /** Announces a new metric, ahead of every value that is observed later. Returns its buffer. */
  Buffer register(Series heading) {
    Buffer buffer = new Buffer(heading, this::empty);
    lock.lock();
    try {
      put(buffer);
      buffers.add(buffer);
      return buffer;
    } finally {
      lock.unlock();
    }
  }

  /** Announces the unit, unless the buffer has one already. Returns the one that then holds. */
  String settleUnit(Buffer buffer, String unit) {
    lock.lock();
    try {
      if (buffer.heading.getUnit().isEmpty()) {
        buffer.heading = buffer.heading.toBuilder().setUnit(unit).build();
        buffer.announced = false;
        put(buffer);
      }
      return buffer.heading.getUnit();
    } finally {
      lock.unlock();
    }
  }

  /** For the thread that has filled the buffer. */
  private void empty(Buffer buffer) {
    lock.lock();
    try {
      put(buffer);
      buffer.rewind();
    } finally {
      lock.unlock();
    }
  }

  /** Returns once the link has fetched all values so far. */
  void flush() {
    lock.lock();
    try {
      putAll();
      for (long before = parcels; parcels == before && !draft.isEmpty() && !shut; ) {
        hurry();
        fetched.awaitUninterruptibly();
      }
    } finally {
      lock.unlock();
    }
  }

  /** Ends the model's run, and the draft, with the values so far. Times may begin anew. */
  void endRun(OptionalDouble endTime) {
    lock.lock();
    try {
      putAll();
      buffers.forEach(buffer -> buffer.lastTime = Double.NaN);
      if (awaitRoom()) {
        draft.endRun(endTime);
        hurry();
      }
    } finally {
      lock.unlock();
    }
  }

  /** Makes all values so far due, also those of a simulator that has gone quiet. */
  void pickUp() {
    lock.lock();
    try {
      pickingUp = true;
    } finally {
      lock.unlock();
    }
  }

  /** Returns the next parcel, or null if none is due. It never waits. */
  Batch.Builder fetch() {
    lock.lock();
    try {
      continuePickup();
      if (!due || draft.isEmpty() || shut) {
        due = false;
        return null;
      }
      Batch.Builder parcel = draft.finish();
      parcels++;
      due = false;
      continuePickup(); // Before a busy metric can refill the draft, and starve the quiet ones.
      fetched.signalAll();
      return parcel;
    } finally {
      lock.unlock();
    }
  }

  /** From now on values are dropped, and nobody waits. */
  void shut() {
    lock.lock();
    try {
      shut = true;
      fetched.signalAll();
    } finally {
      lock.unlock();
    }
  }

  private void continuePickup() {
    if (pickingUp) {
      due = true;
      while (pickedUp < buffers.size() && !draft.isFull()) {
        draft.add(buffers.get(pickedUp++));
      }
      if (pickedUp == buffers.size()) {
        pickingUp = false;
        pickedUp = 0;
      }
    }
  }

  private void putAll() {
    for (int index = 0; index < buffers.size(); index++) { // The list may grow during a wait.
      put(buffers.get(index));
    }
  }

  private void put(Buffer buffer) {
    if (awaitRoom()) {
      draft.add(buffer);
      if (draft.isLarge()) {
        hurry();
      }
    }
  }

  /** False if the outbox is shut. */
  private boolean awaitRoom() {
    while (draft.isFull() && !shut) {
      hurry();
      fetched.awaitUninterruptibly();
    }
    return !shut;
  }

  private void hurry() {
    if (!due) {
      due = true;
      wakeLink.run();
    }
  }
}
