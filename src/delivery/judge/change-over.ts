// With `since`: what has been seen of a network's stations outranks the instant at which it was due to change frame.
import { answerOf, NoAnswerError } from '../../common/errors.ts';
import { length } from '../../common/text.ts';
import { applyFrame } from '../../frames/apply.ts';
import { distance, type Ecef } from '../../geodesy/coordinates.ts';
import type { Sighting } from '../stations/base-history.ts';
import { doubt, type Evidence, ifCurrent, type Proof, proof, type Subject } from './evidence.ts';
import { codesAt, ROW_REACH_M } from './station-names.ts';
import { chooseStation } from './translation.ts';
import { type Waiting, type Withhold, waiting, withhold } from './verdict.ts';

/** A base that moves farther is another station, as on a nearest-base mountpoint. */
export const HAND_OVER_M = 1000;
/** Two antennas stand farther apart than this, whatever their ids. */
const SAME_ANTENNA_M = 1;
/** A base that appears this near the rover may have been made for it, whatever its row says. */
const NEAR_ROVER_M = 500;
const STAYS_PUT_M = 0.005;
/** For how long a station that is still in the legacy frame says something about the rest of its network. */
const RECENT_MS = 600_000;

export function sinceMsOf({ plan }: Pick<Subject, 'plan'>): number | undefined {
  return plan.kind === 'shift' ? plan.since?.getTime() : undefined;
}

export function byEarlierSighting(subject: Subject): Evidence {
  const { base, physical } = subject;
  if (sinceMsOf(subject) === undefined) return undefined;
  const own = base.value.isComputed ? undefined : compare(subject, base.value.position, chooseStation(subject).station);
  if (typeof own === 'object') return own;
  if (standsStill(subject)) return own === undefined ? undefined : withhold(own);
  if (!physical) return undefined;
  const { position } = physical.value;
  const behind = compare(subject, position, codesAt(subject, position, ROW_REACH_M)[0]);
  if (typeof behind === 'string') return doubt(subject, behind, 'physical station');
  return behind && ifCurrent(subject, physical, { ...behind, restsOn: 'physical station' });
}

/**
 * For a base of which nothing better is known. The clock counts only while no other station has shown it to be wrong.
 */
export function byClock(subject: Subject, sinceMs: number): Proof | Waiting | Withhold {
  const { base, nowMs } = subject;
  const instant = new Date(sinceMs).toISOString();
  const sightings = sightingsOf(subject);
  const changed = sightings.find(({ side }) => side === 'source');
  if (nowMs < sinceMs) {
    if (changed) return withhold(`${changed.source} has changed frame before ${instant}, and this base may have too`);
    return proof('target', `the stream is passed through until ${instant}`);
  }
  if (base.receivedMs < sinceMs) return waiting('the base', 'the last one dates from before the change-over');
  const overdue = sightings.find(({ lastSeenMs }) => lastSeenMs >= sinceMs && nowMs - lastSeenMs < RECENT_MS);
  if (overdue && !changed)
    return withhold(`${overdue.source} has not changed frame since ${instant}, and this base may not have`);
  return proof('source', `the change-over was at ${instant}`);
}

/** What to remember of a station that is in the legacy frame before the instant. */
export function firstSighting(subject: Subject): Sighting | undefined {
  const { base, physical, source, nowMs } = subject;
  const station = standsStill(subject) ? base : physical;
  if (!station || station.batch < base.changedBatch || nowMs >= (sinceMsOf(subject) ?? 0)) return undefined;
  const { id: stationId, position } = station.value;
  return { source: source.name ?? '', stationId, position, firstSeenMs: nowMs, lastSeenMs: nowMs, side: 'target' };
}

/** A virtual base keeps its coordinates through a change of frame, so that staying put shows nothing. */
function standsStill({ mayBeVirtual, base, row }: Subject): boolean {
  return !mayBeVirtual && !((base.fromRoverM ?? Number.POSITIVE_INFINITY) < NEAR_ROVER_M && row?.nmea !== '0');
}

/** A string says how a station that was seen before has moved otherwise. */
function compare(subject: Subject, position: Ecef, station: string | undefined): Proof | string | undefined {
  const { plan, source, base, nowMs } = subject;
  const { frame } = plan;
  const near = sightingsOf(subject).filter((seen) => distance(seen.position, position) < HAND_OVER_M);
  if (near.length === 0) return undefined;
  const shifted = answerOf(() => applyFrame(frame, position, 'xyz', { station }).point as Ecef);
  if (shifted instanceof NoAnswerError) return undefined;
  const shiftM = distance(position, shifted);
  const seenAt = (point: Ecef, toleranceM: number): Sighting | undefined =>
    near.find((seen) => distance(seen.position, point) <= Math.min(toleranceM, shiftM / 2));

  const stayed = seenAt(position, STAYS_PUT_M);
  if (stayed) {
    // An old message in the book is no news of the station.
    const sighting = { ...stayed, lastSeenMs: Math.max(stayed.lastSeenMs, base.receivedMs), side: 'target' } as const;
    return proof('target', `the base is where it was in ${frame.targetName}, before the change-over`, { sighting });
  }
  const { horizontal = 0, vertical = 0 } = frame.accuracy;
  const moved = seenAt(shifted, Math.max(STAYS_PUT_M, 2 * Math.hypot(horizontal, vertical)));
  if (moved) {
    const sighting = { ...moved, lastSeenMs: nowMs, side: 'source' } as const;
    return proof('source', "the base has moved by the frame's shift", { sighting });
  }
  const own = near.find(
    (seen) =>
      distance(seen.position, position) < SAME_ANTENNA_M + shiftM ||
      (seen.source === source.name && seen.stationId === base.value.id),
  );
  if (!own) return undefined;
  return (
    `the station is ${length(distance(own.position, position))} from where it was before the change-over, and would be ` +
    `${length(distance(own.position, shifted))} from there if it were shifted`
  );
}

function sightingsOf(subject: Subject): Sighting[] {
  const sinceMs = sinceMsOf(subject) ?? 0;
  return [...(subject.source.history?.sightings ?? [])].filter(({ firstSeenMs }) => firstSeenMs < sinceMs);
}
