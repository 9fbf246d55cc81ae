// What becomes of each message under a frame, in a served stream and in a file alike.
import { distance, type Ecef } from '../../geodesy/coordinates.ts';
import { isNearSurface } from '../../geodesy/ellipsoid.ts';
import { messageType, type RtcmMessage } from '../../rtcm/message.ts';
import { carriesFrame, type MessageClass } from '../../rtcm/message-classes.ts';
import { PHYSICAL_STATION, readStation, withPosition } from '../../rtcm/station.ts';
import type { Verdict } from '../judge/verdict.ts';
import { markInMessage } from '../mark.ts';
import type { FramePlan } from '../plan.ts';

export interface RewriteCounts {
  /** Messages that left as they came. */
  passed: number;
  /** Station messages with new coordinates. */
  moved: number;
  /** Station messages that were too short, or not near the Earth's surface. */
  badStations: number;
  /** The upstream's own transformation messages. */
  transformations: number;
  /** SSR, and vendor messages that carry a position. */
  carryingFrame: number;
  /** Held back before their station had a verdict. */
  unproven: number;
  withheld: number;
}

/** Why a message does not go on. */
export type Dropped = Exclude<keyof RewriteCounts, 'passed' | 'moved'>;

export function noCounts(): RewriteCounts {
  return { passed: 0, moved: 0, badStations: 0, transformations: 0, carryingFrame: 0, unproven: 0, withheld: 0 };
}

/** A station message as its verdict has it. Only the coordinates and the CRC change. */
export function servedStation(message: RtcmMessage, verdict: Verdict | undefined): RtcmMessage | Dropped {
  const station = readStation(message);
  if (!station || !isNearSurface(station.position)) return 'badStations';
  if (verdict?.kind !== 'serve') return heldBack(verdict);
  const placed = station.type === PHYSICAL_STATION ? verdict.physical : verdict.base;
  // A later message of the same batch may have replaced this one, and then it is that which was judged.
  if (!placed || !isSame(placed.before, station.position)) return 'unproven';
  return isSame(placed.before, placed.after) ? message : withPosition(message, placed.after);
}

export function heldBack(verdict: Verdict | undefined): Dropped {
  return verdict?.kind === 'withhold' ? 'withheld' : 'unproven';
}

/** For a message that depends on no station's verdict. Undefined if it is passed on. */
export function whyDropped(message: RtcmMessage, messageClass: MessageClass, plan: FramePlan): Dropped | undefined {
  if (messageClass === 'harmless') return markInMessage(message) === undefined ? undefined : 'transformations';
  if (messageClass !== 'describes a frame' && !carriesFrame(messageClass)) return undefined;
  if (plan.passedTypes.has(messageType(message))) return undefined;
  return carriesFrame(messageClass) ? 'carryingFrame' : 'transformations';
}

/** What an operator should hear once about such a message, if anything. */
export function remarkOn(type: number, messageClass: MessageClass, dropped: Dropped | undefined): string | undefined {
  if (dropped === 'badStations') return "dropping station messages that are too short, or not near the Earth's surface";
  if (dropped === 'transformations' && messageClass !== 'harmless') {
    return "dropping the upstream's transformation messages, which describe its own frame (see passTransformations)";
  }
  if (dropped === 'carryingFrame') {
    const what =
      messageClass === 'SSR'
        ? 'is SSR, whose orbits set a frame of their own'
        : "carries a position in the upstream's frame";
    return `dropping message ${type}, which ${what} (see pass)`;
  }
  return messageClass === 'unknown' ? `message ${type} is unknown, and goes to rovers that hold the base` : undefined;
}

function isSame(a: Ecef, b: Ecef): boolean {
  return distance(a, b) === 0;
}
