// What the parts of the judge have in common: the base that they look at, and what each can say of its frame.
import type { StreamRow } from '../../ntrip/sourcetable.ts';
import type { FramePlan } from '../plan.ts';
import type { Finding, Side, Sighting, SourceHistory } from '../stations/base-history.ts';
import type { Base, Heard, StationBook, StationEntry } from '../stations/station-book.ts';
import { type Waiting, type Withhold, waiting, withhold } from './verdict.ts';

/** What is known of a stream apart from its connection. */
export interface Source {
  /** The upstream's mountpoint, or a RINEX marker name. */
  readonly name?: string | undefined;
  /** The `station` that the configuration states for a mountpoint of the same upstream. */
  readonly statedStationOf?: (mountpoint: string) => string | undefined;
  readonly history?: Pick<SourceHistory, 'finding' | 'sightings'> | undefined;
}

/** The base that is being judged, and all that is known of it. */
export interface Subject {
  readonly book: StationBook;
  readonly base: Base;
  readonly physical: StationEntry['physical'];
  readonly row: StreamRow | undefined;
  /** Its message, its row or its 1032 gives reason to think that no antenna stands there. */
  readonly mayBeVirtual: boolean;
  readonly plan: FramePlan;
  readonly source: Source;
  readonly nowMs: number;
}

export interface Proof {
  readonly kind: 'proof';
  readonly side: Side;
  readonly why: string;
  readonly restsOn?: Finding['restsOn'];
  readonly sighting?: Sighting | undefined;
  /** A message that is still to come could overturn it. */
  readonly isTentative?: boolean | undefined;
}

/** Undefined where there is nothing to go by. */
export type Evidence = Proof | Waiting | Withhold | undefined;

/** Twice the longest interval at which casters are known to repeat a frame's name or a 1032. */
export const LONGEST_REPEAT_MS = 120_000;

/** A base that moves less than this may have changed frame. One that moves more is at another place. */
const CHANGE_OF_FRAME_M = 10;
const AT_ROVER_M = 30;

export function proof(side: Side, why: string, more: Pick<Proof, 'restsOn' | 'sighting'> = {}): Proof {
  return { kind: 'proof', side, why, ...more };
}

/** Withholds because of a message that can come later than the base. The next connection then waits for it too. */
export function doubt({ base }: Subject, why: string, restsOn: Finding['restsOn']): Withhold {
  return withhold(why, { finding: { side: 'doubt', restsOn, position: base.value.position } });
}

/**
 * A frame's name or a 1032 is evidence for the base only while neither has changed alone. At a change-over one
 * of them comes first, and the other is then still in the old frame.
 */
export function ifCurrent(subject: Subject, heard: Heard<{ type: number }>, found: Proof): Evidence {
  const { base, nowMs } = subject;
  const { type } = heard.value;
  // A single base that came with the change, and stands where it did before, may date from just before it.
  const isUnmoved = !subject.mayBeVirtual && base.changedBatch <= heard.formerBatch;
  const isOlder = heard.changedBatch > base.batch || (heard.changedBatch === base.batch && isUnmoved);
  if (isOlder) return waiting('the base', `message ${type} has changed since the last one`);
  const mayHaveChangedFrame = base.movedM < CHANGE_OF_FRAME_M;
  // Networks do not go back to the old frame one station at a time, though they may leave it so.
  if (heard.batch >= base.changedBatch || (found.side === 'source' && !mayHaveChangedFrame)) return found;
  const why = `the base has moved, and no ${type} has shown its frame since`;
  const untilMs = base.placedMs + LONGEST_REPEAT_MS;
  if (nowMs < untilMs) return waiting('proof of the frame', why, untilMs);
  return found.side === 'target' && mayHaveChangedFrame ? doubt(subject, why, found.restsOn) : found;
}

/** A network makes its virtual base where the rover said it was. This one is known to stand elsewhere. */
export function isAwayFromRover({ fromRoverM = 0 }: Base): boolean {
  return fromRoverM > AT_ROVER_M;
}
