import { crc24q } from './crc.ts';

/** One whole RTCM 3 frame with a good CRC: preamble, length, payload, CRC. Never changed in place. */
export type RtcmFrame = Buffer;

export const PREAMBLE = 0xd3;
export const HEADER_BYTES = 3;
export const CRC_BYTES = 3;

/** DF002, or 0 for the empty frames that casters send to keep a connection alive. */
export function messageType(frame: RtcmFrame): number {
  return messageTypeAt(frame, 0, frame.length);
}

export function messageTypeAt(bytes: Buffer, start: number, end: number): number {
  if (end - start < HEADER_BYTES + 2 + CRC_BYTES) return 0;
  return ((bytes[start + 3] as number) << 4) | ((bytes[start + 4] as number) >> 4);
}

export function payloadBits(frame: RtcmFrame): number {
  return (frame.length - HEADER_BYTES - CRC_BYTES) * 8;
}

export function payloadOf(frame: RtcmFrame): Buffer {
  return frame.subarray(HEADER_BYTES, frame.length - CRC_BYTES);
}

export function frameAround(payload: Uint8Array): RtcmFrame {
  const frame = Buffer.alloc(HEADER_BYTES + payload.length + CRC_BYTES);
  const crcAt = frame.length - CRC_BYTES;
  frame[0] = PREAMBLE;
  frame.writeUInt16BE(payload.length, 1);
  frame.set(payload, HEADER_BYTES);
  frame.writeUIntBE(crc24q(frame, 0, crcAt), crcAt, CRC_BYTES);
  return frame;
}
