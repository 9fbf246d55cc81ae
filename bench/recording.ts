import { readFileSync } from 'node:fs';
import { Framer } from '../src/rtcm/framer.ts';
import type { RtcmMessage } from '../src/rtcm/message.ts';
import { readObservationHeader } from '../src/rtcm/observation.ts';
import { readStation } from '../src/rtcm/station.ts';

/** The epochs of a recording from its first base on, each with the messages that follow it before the next. */
export function readEpochs(path: string): RtcmMessage[][] {
  const epochs: RtcmMessage[][] = [[]];
  let hasEnded = false;
  for (const message of new Framer().push(readFileSync(path))) {
    const header = readObservationHeader(message);
    if (header && hasEnded) epochs.push([]);
    if (header) hasEnded = !header.moreFollow;
    epochs.at(-1)?.push(message);
  }
  const first = epochs.findIndex((messages) => messages.some(readStation));
  if (first < 0) throw new Error(`${path} has no station message`);
  return epochs.slice(first, -1);
}
