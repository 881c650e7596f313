package simstop;

import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;

/**
 * The one buffer of all the metrics whose names match a pattern of the experiment's. A buffer takes
 * one writer, and members may be fed by different threads, so they take turns.
 */
final class Pool {
  /** The values within which each member should be heard: half of the shortest experiment. */
  private static final int LONGEST_ROUND = 2048;

  final Buffer buffer;
  final Lock turn = new ReentrantLock();
  private final AtomicInteger members = new AtomicInteger();
  private final AtomicInteger longestArray = new AtomicInteger();

  Pool(Buffer buffer) {
    this.buffer = buffer;
  }

  void addMember() {
    members.incrementAndGet();
  }

  void noteArray(int length) {
    longestArray.accumulateAndGet(length, Math::max);
  }

  /** There is one if the experiment may have judged the pool before it had heard every member. */
  Optional<String> warning() {
    if ((members.get() - 1L) * (longestArray.get() - 1L) < LONGEST_ROUND) {
      return Optional.empty();
    }
    return Optional.of(
        "The members of --pool '"
            + buffer.heading.getMetric()
            + "' gave their values in long arrays, one after another, so the result may rest on "
            + "some of them only. Observe in the order of the model's time.");
  }

  /**
   * Whether all of the name fits the pattern, in which * stands for any text and ? for one
   * character. A regular expression could take exponential time. This retries only the latest
   * star, since what an earlier one might take, it can take instead.
   */
  static boolean matches(String pattern, String name) {
    int[] wanted = pattern.codePoints().toArray();
    int[] text = name.codePoints().toArray();
    int next = 0;
    int afterStar = -1;
    int starEnd = 0;
    for (int position = 0; position < text.length; ) {
      int symbol = next < wanted.length ? wanted[next] : -1;
      if (symbol == '*') {
        afterStar = ++next;
        starEnd = position;
      } else if (symbol == '?' || symbol == text[position]) {
        next++;
        position++;
      } else if (afterStar >= 0) {
        next = afterStar;
        position = ++starEnd;
      } else {
        return false;
      }
    }
    while (next < wanted.length && wanted[next] == '*') {
      next++;
    }
    return next == wanted.length;
  }
}
