import type { Ecef } from '../geodesy/coordinates.ts';
import { readSigned, readUnsigned, writeBits } from './bits.ts';
import { framed, messageType, payloadBits, payloadOf, type RtcmMessage } from './message.ts';

export interface Station {
  readonly type: number;
  /** DF003. */
  readonly id: number;
  /** The antenna reference point. In 1032 it is that of the physical station behind a computed one. */
  readonly position: Ecef;
  /** DF141: a virtual station, computed by a network. */
  readonly isComputed: boolean;
  /** DF028, from the marker to the antenna reference point. Only 1006 has it. */
  readonly antennaHeightM: number;
}

interface Layout {
  readonly bits: number;
  /** Bit offsets of DF025, DF026 and DF027. */
  readonly x: number;
  readonly y: number;
  readonly z: number;
}

export const PHYSICAL_STATION = 1032;

const LAYOUTS: Readonly<Record<number, Layout>> = {
  1005: { bits: 152, x: 34, y: 74, z: 114 },
  1006: { bits: 168, x: 34, y: 74, z: 114 },
  [PHYSICAL_STATION]: { bits: 156, x: 42, y: 80, z: 118 },
};
const AXES = ['x', 'y', 'z'] as const;
const COORDINATE_BITS = 38;
const UNITS_PER_METRE = 10_000;
const COMPUTED_BIT = 33;
const ANTENNA_HEIGHT_BIT = 152;

export function isBaseType(type: number): boolean {
  return type === 1005 || type === 1006;
}

/** Undefined for another message, or for one too short to hold its fields. */
export function readStation(message: RtcmMessage): Station | undefined {
  const type = messageType(message);
  const layout = LAYOUTS[type];
  if (!layout || payloadBits(message) < layout.bits) return undefined;
  const payload = payloadOf(message);
  const coordinate = (offset: number): number => readSigned(payload, offset, COORDINATE_BITS) / UNITS_PER_METRE;
  return {
    type,
    id: readUnsigned(payload, 12, 12),
    position: { x: coordinate(layout.x), y: coordinate(layout.y), z: coordinate(layout.z) },
    isComputed: type !== PHYSICAL_STATION && readUnsigned(payload, COMPUTED_BIT, 1) === 1,
    antennaHeightM: type === 1006 ? readUnsigned(payload, ANTENNA_HEIGHT_BIT, 16) / UNITS_PER_METRE : 0,
  };
}

/** A copy in which only the coordinates and the CRC differ. Encoding afresh would wipe the flags we do not model. */
export function withPosition(message: RtcmMessage, position: Ecef): RtcmMessage {
  const layout = LAYOUTS[messageType(message)];
  if (!layout) throw new RangeError(`message ${messageType(message)} holds no station position`);
  const payload = Buffer.from(payloadOf(message));
  for (const axis of AXES) {
    const units = Math.round(position[axis] * UNITS_PER_METRE);
    if (!(Math.abs(units) < 2 ** (COORDINATE_BITS - 1))) throw new RangeError(`${position[axis]} m is no coordinate`);
    writeBits(payload, layout[axis], COORDINATE_BITS, units);
  }
  return framed(payload);
}

/** Rounded to what a station message can hold. */
export function asSent({ x, y, z }: Ecef): Ecef {
  const round = (lengthM: number): number => Math.round(lengthM * UNITS_PER_METRE) / UNITS_PER_METRE;
  return { x: round(x), y: round(y), z: round(z) };
}

/** A 1005 for a station that serves GPS, GLONASS and Galileo. */
export function encodeStation(id: number, position: Ecef, isComputed: boolean): RtcmMessage {
  const payload = Buffer.alloc(19);
  writeBits(payload, 0, 12, 1005);
  writeBits(payload, 12, 12, id);
  writeBits(payload, 30, 3, 0b111);
  writeBits(payload, COMPUTED_BIT, 1, Number(isComputed));
  return withPosition(framed(payload), position);
}
