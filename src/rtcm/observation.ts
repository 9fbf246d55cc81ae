import { readUnsigned, writeBits } from './bits.ts';
import {
  CRC_BYTES,
  framed,
  HEADER_BYTES,
  type Messages,
  messageType,
  payloadBits,
  payloadOf,
  type RtcmMessage,
} from './message.ts';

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
  /** A count, or a mask: all zeros if no satellite is observed. */
  readonly satellites: number;
  readonly satelliteBits: number;
}

const LEGACY_GPS: Layout = { time: 24, timeBits: 30, more: 54, satellites: 55, satelliteBits: 5 };
const LEGACY_GLONASS: Layout = { time: 24, timeBits: 27, more: 51, satellites: 52, satelliteBits: 5 };
const MSM: Layout = { time: 24, timeBits: 30, more: 54, satellites: 73, satelliteBits: 64 };
const MSM_GLONASS: Layout = { time: 27, timeBits: 27, more: 54, satellites: 73, satelliteBits: 64 };
/** In the order of their message numbers. */
const MSM_SYSTEMS = ['GPS', 'GLO', 'GAL', 'SBAS', 'QZS', 'BDS', 'IRS'];
const FIRST_PAYLOAD_BIT = HEADER_BYTES * 8;

/** Undefined for anything but 1001-1004, 1009-1012 and MSM1-7. */
export function readObservationHeader(message: RtcmMessage): ObservationHeader | undefined {
  const type = messageType(message);
  if (!isObservation(type, message.length)) return undefined;
  return { type, timeMs: timeTagAt(message, 0, type), moreFollow: moreFollowAt(message, 0, type) };
}

/** Whether a message of this type and size is an observation with a whole header. The next two need that. */
export function isObservation(type: number, messageBytes: number): boolean {
  const layout = layoutOf(type);
  return layout !== undefined && (messageBytes - HEADER_BYTES - CRC_BYTES) * 8 > layout.more;
}

export function timeTagAt(bytes: Messages, start: number, type: number): number {
  const { time, timeBits } = layoutOf(type) as Layout;
  return readUnsigned(bytes, start * 8 + FIRST_PAYLOAD_BIT + time, timeBits);
}

export function moreFollowAt(bytes: Messages, start: number, type: number): boolean {
  const { more } = layoutOf(type) as Layout;
  return ((bytes[start + HEADER_BYTES + (more >> 3)] as number) & (0x80 >> (more & 7))) !== 0;
}

/** A base whose antenna is unplugged goes on sending observations, of no satellite. */
export function observesSatellites(message: RtcmMessage): boolean {
  const layout = layoutOf(messageType(message));
  if (!layout || payloadBits(message) < layout.satellites + layout.satelliteBits) return false;
  return readUnsigned(message, FIRST_PAYLOAD_BIT + layout.satellites, layout.satelliteBits) > 0;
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

/** By how much the time tags of one epoch follow those of another. Undefined if no constellation can tell. */
export function timeBetweenMs(earlier: readonly RtcmMessage[], later: readonly RtcmMessage[]): number | undefined {
  const tagsIn = (epoch: readonly RtcmMessage[]): Map<string | undefined, number> =>
    new Map(
      epoch
        .flatMap((message) => readObservationHeader(message) ?? [])
        .map(({ type, timeMs }) => [systemsOf([type])[0], timeMs]),
    );
  const before = tagsIn(earlier);
  return [...tagsIn(later)]
    .map(([system, timeMs]) => timeMs - (before.get(system) ?? Number.NaN))
    .find((stepMs) => Math.abs(stepMs) < LONGEST_STEP_MS);
}

function layoutOf(type: number): Layout | undefined {
  if (type >= 1001 && type <= 1004) return LEGACY_GPS;
  if (type >= 1009 && type <= 1012) return LEGACY_GLONASS;
  if (type < 1071 || type > 1137 || type % 10 < 1 || type % 10 > 7) return undefined;
  return type >= 1081 && type <= 1087 ? MSM_GLONASS : MSM;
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
