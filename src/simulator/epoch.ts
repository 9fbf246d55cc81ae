import { writeBits } from '../rtcm/bits.ts';
import { CRC_BYTES, framed, HEADER_BYTES, type RtcmMessage } from '../rtcm/message.ts';

/** MSM4 of GPS, GLONASS, Galileo, QZSS and BeiDou. */
const TYPES = [1074, 1084, 1094, 1114, 1124];
const MSM_HEADER_BYTES = 22;
const MS_PER_DAY = 86_400_000;
/** 1980-01-06, less the 18 leap seconds since. */
const GPS_START_MS = 315_964_800_000 - 18_000;

/** Valid observation messages that list one satellite and no signal, padded to `bytes` in all. No receiver can get a fix from them. */
export function simulatedEpoch(stationId: number, timeMs: number, bytes = 0): RtcmMessage[] {
  const payloadBytes = Math.max(MSM_HEADER_BYTES, Math.floor(bytes / TYPES.length) - HEADER_BYTES - CRC_BYTES);
  const weekMs = Math.floor(timeMs - GPS_START_MS) % (7 * MS_PER_DAY);
  const moscowDayMs = Math.floor(timeMs + 3 * 3_600_000) % MS_PER_DAY;
  return TYPES.map((type, index) => {
    const payload = Buffer.alloc(payloadBytes);
    writeBits(payload, 0, 12, type);
    writeBits(payload, 12, 12, stationId);
    writeBits(payload, 24, 30, type === 1084 ? moscowDayMs : weekMs);
    writeBits(payload, 54, 1, Number(index < TYPES.length - 1));
    writeBits(payload, 73, 1, 1);
    return framed(payload);
  });
}
