import { decodeIfWhole, encode, record, text, unsigned } from './layout.ts';
import { messageType, type RtcmMessage } from './message.ts';

export const TEXT_MESSAGE = 1029;
const MAX_CHARACTERS = 127;
const MS_PER_DAY = 86_400_000;
const MJD_OF_1970 = 40_587;

const TEXT_1029 = record({
  stationId: unsigned(3, 12),
  modifiedJulianDay: unsigned(51, 16),
  secondOfDay: unsigned(52, 17),
  characters: unsigned(138, 7),
  text: text(139, 8),
});

export function modifiedJulianDay(timeMs: number): number {
  return MJD_OF_1970 + Math.floor(timeMs / MS_PER_DAY);
}

/** The bytes of a 1029's text, as Latin-1. Undefined for another message. */
export function readText(message: RtcmMessage): string | undefined {
  return messageType(message) === TEXT_MESSAGE ? decodeIfWhole(TEXT_1029, message)?.text : undefined;
}

export function encodeText(stationId: number, asciiText: string, timeMs: number): RtcmMessage {
  const text = asciiText.slice(0, MAX_CHARACTERS);
  return encode(TEXT_MESSAGE, TEXT_1029, {
    stationId,
    modifiedJulianDay: modifiedJulianDay(timeMs),
    secondOfDay: Math.floor((timeMs % MS_PER_DAY) / 1000),
    characters: text.length,
    text,
  });
}
