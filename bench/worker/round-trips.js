import { median, sum } from '../statistics.js';
import { wave } from './replies.js';
import { beginRound } from './rounds.js';

const WAVES = 5;

/**
 * Counts the round trips that a call waits for, one after another. All callers start one call together, and their
 * replies are delivered only when nobody has more to send, so each delivery is one round trip.
 */
export async function countRoundTrips(state, { operation }) {
  const { next, call, mostCalls = Infinity, end } = beginRound(state, operation);
  const callers = Math.min(state.options.callers, Math.floor(mostCalls / WAVES));
  const averages = [];
  while (averages.length < WAVES) {
    const trips = await wave(callers, () => call(next()));
    averages.push(sum(trips) / callers);
  }
  end(WAVES * callers);
  return median(averages);
}
