import { crc24q } from './crc.ts';

/** One whole RTCM 3 message as it travels, with a good CRC: preamble, length, payload, CRC. Never changed in place. */
export type RtcmMessage = Buffer;

/** Whole messages, back to back. Streams are handled like this, so that an epoch needs no object for each message. */
export type Messages = Buffer;

export const PREAMBLE = 0xd3;
export const HEADER_BYTES = 3;
export const CRC_BYTES = 3;

/** DF002, or 0 for the empty messages that casters send to keep a connection alive. */
export function messageType(message: RtcmMessage): number {
  return messageTypeAt(message, 0, message.length);
}

export function messageTypeAt(bytes: Buffer, start: number, end: number): number {
  if (end - start < HEADER_BYTES + 2 + CRC_BYTES) return 0;
  return ((bytes[start + 3] as number) << 4) | ((bytes[start + 4] as number) >> 4);
}

/** DF003, for the messages that have it straight after their number. */
export function stationIdOf(bytes: RtcmMessage | Messages, start = 0): number {
  return (((bytes[start + 4] as number) & 0x0f) << 8) | (bytes[start + 5] as number);
}

export function messageEndAt(bytes: Messages, start: number): number {
  return start + HEADER_BYTES + (((bytes[start + 1] as number) << 8) | (bytes[start + 2] as number)) + CRC_BYTES;
}

export function splitMessages(bytes: Messages): RtcmMessage[] {
  const messages: RtcmMessage[] = [];
  for (let at = 0, end = 0; at < bytes.length; at = end) {
    end = messageEndAt(bytes, at);
    messages.push(bytes.subarray(at, end));
  }
  return messages;
}

/** Whether the message at `start` is this one. Its length comes first, so the comparison stays within it. */
export function isMessageAt(bytes: Messages, start: number, message: RtcmMessage): boolean {
  for (let index = 1; index < message.length; index++) if (bytes[start + index] !== message[index]) return false;
  return true;
}

/** With memory of its own, for a message that is to outlive the read in which it came. */
export function copyMessageAt(bytes: Messages, start: number): RtcmMessage {
  const end = messageEndAt(bytes, start);
  const message = Buffer.alloc(end - start);
  bytes.copy(message, 0, start, end);
  return message;
}

export function payloadBits(message: RtcmMessage): number {
  return (message.length - HEADER_BYTES - CRC_BYTES) * 8;
}

export function payloadOf(message: RtcmMessage): Buffer {
  return message.subarray(HEADER_BYTES, message.length - CRC_BYTES);
}

export function framed(payload: Uint8Array): RtcmMessage {
  const frame = Buffer.alloc(HEADER_BYTES + payload.length + CRC_BYTES);
  const crcAt = frame.length - CRC_BYTES;
  frame[0] = PREAMBLE;
  frame.writeUInt16BE(payload.length, 1);
  frame.set(payload, HEADER_BYTES);
  frame.writeUIntBE(crc24q(frame, 0, crcAt), crcAt, CRC_BYTES);
  return frame;
}
