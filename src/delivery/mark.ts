// How our output says that it has been transformed, so that no other ntrip-reframe transforms it again. The same
// words stand in the sourcetable's row, in the head of the reply and, when publishing, in message 1029.
import { ascii } from '../common/text.ts';
import type { ReferenceFrame } from '../frames/frame.ts';
import type { RtcmMessage } from '../rtcm/message.ts';
import { encodeText, readText } from '../rtcm/text-message.ts';
import type { DeliveryPlan } from './plan.ts';

const TEXT_PREFIX = 'ntrip-reframe: ';
const UNCHANGED = 'frame none (unchanged)';
/** Room for a long chain of proxies, each of which puts its own mark in front. */
const MAX_NOTE_LENGTH = 2000;

export function markOf({ frame, kind }: DeliveryPlan): string {
  if (!frame) return UNCHANGED;
  return `frame ${ascii(frame.targetName)} (${ascii(frame.name).replace(/[()]/g, '')}, ${kind})`;
}

/** The newest mark in the last field of a row, passing over those of proxies that changed nothing. */
export function markInRow(misc: string): string | undefined {
  const notes = misc.slice(0, MAX_NOTE_LENGTH).replaceAll(UNCHANGED, '');
  const start = notes.search(/(?<=^|, )frame /);
  return start < 0 ? undefined : /^.*?, (?:shift|residual|broadcast)\)/.exec(notes.slice(start))?.[0];
}

export function isFromProxy(misc: string): boolean {
  return misc.includes(UNCHANGED) || markInRow(misc) !== undefined;
}

export function withoutMarks(misc: string): string {
  const mark = markInRow(misc);
  return mark
    ? withoutMarks(misc.slice(0, MAX_NOTE_LENGTH).replaceAll(UNCHANGED, '').replace(mark, ''))
    : misc.replaceAll(UNCHANGED, '');
}

export function markInMessage(message: RtcmMessage): string | undefined {
  const text = readText(message);
  return text?.startsWith(TEXT_PREFIX) ? text.slice(TEXT_PREFIX.length) : undefined;
}

export function markMessage(mark: string, stationId: number, dateMs: number): RtcmMessage {
  return encodeText(stationId, TEXT_PREFIX + mark, dateMs);
}

/** Why the frame may not be applied to a stream with this mark. Only a base shifted into its own source will do. */
export function whyTwice(mark: string | undefined, frame: ReferenceFrame): string | undefined {
  if (mark === undefined) return undefined;
  const served = ascii(mark.slice('frame '.length, mark.lastIndexOf(' (')));
  const isChain = served === ascii(frame.sourceName) && served !== ascii(frame.targetName) && mark.endsWith(', shift)');
  return isChain
    ? undefined
    : `the upstream serves it in ${served.slice(0, 100)} already, so it would be transformed twice`;
}
