import { readUnsigned, writeBits } from './bits.ts';
import { framed, HEADER_BYTES, messageType, payloadBits, payloadOf, type RtcmMessage } from './message.ts';

export interface ObservationHeader {
  readonly type: number;
  /** Milliseconds into the week, or into the day for GLONASS. Comparable within one message type only. */
  readonly timeMs: number;
  /** DF005 or DF393: more messages follow for this epoch. */
  readonly moreFollow: boolean;
}

/** Bit offsets and widths within the payload. */
interface Layout {
  readonly time: number;
  readonly timeBits: number;
  readonly more: number;
}

const WEEK_TIMED: Layout = { time: 24, timeBits: 30, more: 54 };
const LEGACY_GLONASS: Layout = { time: 24, timeBits: 27, more: 51 };
const MSM_GLONASS: Layout = { time: 27, timeBits: 27, more: 54 };
/** In the order of their message numbers. */
const MSM_SYSTEMS = ['GPS', 'GLO', 'GAL', 'SBAS', 'QZS', 'BDS', 'IRS'];
const FIRST_PAYLOAD_BIT = HEADER_BYTES * 8;

/** Undefined for anything but 1001-1004, 1009-1012 and MSM1-7. */
export function readObservationHeader(message: RtcmMessage): ObservationHeader | undefined {
  const type = messageType(message);
  const layout = layoutOf(type);
  if (!layout || payloadBits(message) <= layout.more) return undefined;
  return {
    type,
    timeMs: readUnsigned(message, FIRST_PAYLOAD_BIT + layout.time, layout.timeBits),
    moreFollow: readUnsigned(message, FIRST_PAYLOAD_BIT + layout.more, 1) === 1,
  };
}

/** The message as the last of its epoch. Only that flag and the CRC change. */
export function endingEpoch(message: RtcmMessage): RtcmMessage {
  const layout = layoutOf(messageType(message));
  if (!layout || !readObservationHeader(message)?.moreFollow) return message;
  const payload = Buffer.from(payloadOf(message));
  writeBits(payload, layout.more, 1, 0);
  return framed(payload);
}

/** The constellations that these types observe, as sourcetables name them. */
export function systemsOf(types: readonly number[]): string[] {
  const indexOf = (type: number): number => (type < 1071 ? Number(type >= 1009) : Math.floor((type - 1071) / 10));
  return MSM_SYSTEMS.filter((_, index) => types.some((type) => layoutOf(type) && indexOf(type) === index));
}

/** Whether the messages hold an observation that is no later than one of the same constellation in `sent`. */
export function overlapsInTime(messages: readonly RtcmMessage[], sent: readonly RtcmMessage[]): boolean {
  const timesIn = (list: readonly RtcmMessage[]): { system: string | undefined; timeMs: number }[] =>
    list
      .flatMap((message) => readObservationHeader(message) ?? [])
      .map(({ type, timeMs }) => ({ system: systemsOf([type])[0], timeMs }));
  const earlier = timesIn(sent);
  return timesIn(messages).some(({ system, timeMs }) =>
    earlier.some((old) => old.system === system && old.timeMs >= timeMs && old.timeMs - timeMs < LONGEST_STEP_MS),
  );
}

function layoutOf(type: number): Layout | undefined {
  if (type >= 1001 && type <= 1004) return WEEK_TIMED;
  if (type >= 1009 && type <= 1012) return LEGACY_GLONASS;
  if (type < 1071 || type > 1137 || type % 10 < 1 || type % 10 > 7) return undefined;
  return type >= 1081 && type <= 1087 ? MSM_GLONASS : WEEK_TIMED;
}

/** Beyond this a step in the time tags is a week or day rolling over, or a splice, and not time that passed. */
const LONGEST_STEP_MS = 3_600_000;

/** The time that passes in a recording, by the time tags of the first kind of observation in it. */
export class RecordingClock {
  #last: ObservationHeader | undefined;
  #usualStepMs = 1000;

  get isRunning(): boolean {
    return this.#last !== undefined;
  }

  /** Milliseconds from the previous epoch to this message; 0 for a message that starts no new epoch. */
  advance(message: RtcmMessage): number {
    const header = readObservationHeader(message);
    if (!header || (this.#last && header.type !== this.#last.type)) return 0;
    const stepMs = header.timeMs - (this.#last ?? header).timeMs;
    this.#last = header;
    if (stepMs === 0) return 0;
    if (stepMs > 0 && stepMs <= LONGEST_STEP_MS) this.#usualStepMs = stepMs;
    return this.#usualStepMs;
  }
}
