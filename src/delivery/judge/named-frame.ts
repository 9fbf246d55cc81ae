// What the stream itself calls its frame, in messages 1300 and 1302 or as the start of a transformation.

import { ascii, printable } from '../../common/text.ts';
import { epochAt, type ReferenceFrame } from '../../frames/frame.ts';
import { SAME_EPOCH_YEARS } from '../../geodesy/epoch.ts';
import { statedFrameName } from '../../ntrip/sourcetable.ts';
import { type FrameName, isTransformation, MAX_NAME_LENGTH, SERVICE_CRS } from '../../rtcm/frame-names.ts';
import type { Side } from '../stations/base-history.ts';
import { doubt, type Evidence, ifCurrent, proof, type Subject } from './evidence.ts';

type Spelling = Pick<FrameName, 'name' | 'bareName'>;

export function byFrameName(subject: Subject): Evidence {
  const { frame } = subject.plan;
  const all = [...subject.book.frameNames.values()];
  const named = (side: Side): typeof all => all.filter(({ value }) => sideNamed(value, frame) === side);
  const [source] = named('source');
  const [target] = named('target').sort((a, b) => b.batch - a.batch);
  // Beside another name, a 1300 may be where the stream's own transformation ends, and not where its base is.
  const other = source ?? (named('target').every(isServiceName) ? all.find((name) => !isServiceName(name)) : undefined);
  if (target && other) {
    return doubt(subject, `${describeName(target.value)}, but ${describeName(other.value)}`, 'frame name');
  }

  const otherEpoch = all.map(({ value }) => whyOtherEpoch(value, subject)).find(Boolean);
  if (otherEpoch) return doubt(subject, otherEpoch, 'frame name');
  const heard = target ?? source;
  if (!heard) return undefined;
  const found = proof(target ? 'target' : 'source', describeName(heard.value), { restsOn: 'frame name' });
  return ifCurrent(subject, heard, { ...found, isTentative: target && all.every(isServiceName) });
}

/** A row is not sent again when a network changes, so it can raise a doubt but never prove that a base may pass. */
export function rowNamesTarget({ row, plan }: Subject): string | undefined {
  const name = row && statedFrameName(row);
  if (!name || sideNamed({ name, bareName: name }, plan.frame) !== 'target') return undefined;
  return `the sourcetable says that the stream is in ${printable(name)} already`;
}

/** Transformations are left out: theirs is often a number of the provider's own. */
export function strangeNames({ book, plan: { frame } }: Subject): string[] {
  return [...book.frameNames.values()].flatMap(({ value }) => {
    if (isTransformation(value.type) || isSameName([...frame.names.source, ...frame.names.target], value)) return [];
    return `${describeName(value)}, which is neither ${frame.sourceName} nor ${frame.targetName}: check the frame`;
  });
}

/** A frame from one epoch to another has the same name at both ends, and then the name shows nothing. */
export function sideNamed(sent: Spelling, { names }: ReferenceFrame): Side | undefined {
  if (isSameName(names.source, sent)) return isSameName(names.target, sent) ? undefined : 'source';
  return isSameName(names.target, sent) ? 'target' : undefined;
}

function whyOtherEpoch(sent: FrameName, { plan: { frame }, base }: Subject): string | undefined {
  const isSource = isSameName(frame.names.source, sent);
  const epoch = isSource
    ? epochAt(frame, base.placedMs)
    : isSameName(frame.names.target, sent)
      ? frame.targetEpoch
      : undefined;
  // The source's name without an epoch changes nothing. The target's would let a base pass unmoved, so it needs one.
  if (
    epoch === undefined ||
    (sent.epochYear === null ? isSource : Math.abs(sent.epochYear - epoch) <= SAME_EPOCH_YEARS)
  )
    return undefined;
  return `${describeName(sent)} at ${sent.epochYear?.toFixed(2) ?? 'no stated epoch'}, and ${frame.name} is set for ${epoch}`;
}

function isSameName(own: readonly string[], { name, bareName }: Spelling): boolean {
  const plain = (text: string): string => text.toUpperCase().replace(/[^A-Z\d+]/g, '');
  const spellings = own.map((each) => plain(ascii(each).slice(0, MAX_NAME_LENGTH)));
  return [name, bareName].some((sent) => plain(sent) !== '' && spellings.includes(plain(sent)));
}

function isServiceName({ value }: { value: FrameName }): boolean {
  return value.type === SERVICE_CRS;
}

function describeName({ type, name }: FrameName): string {
  return `message ${type} names ${printable(name)}`;
}
