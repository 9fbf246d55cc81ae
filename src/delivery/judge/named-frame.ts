// What the stream itself calls its frame, in messages 1300 and 1302 or as the start of a transformation.

import { ascii, printable } from '../../common/text.ts';
import { epochAt, type ReferenceFrame } from '../../frames/frame.ts';
import { SAME_EPOCH_YEARS } from '../../geodesy/epoch.ts';
import { statedFrameName } from '../../ntrip/sourcetable.ts';
import { type FrameName, isTransformation, MAX_NAME_LENGTH, SERVICE_CRS } from '../../rtcm/frame-names.ts';
import type { Acceptance } from '../register/register.ts';
import { type Evidence, proof } from './evidence.ts';
import type { Subject } from './subject.ts';
import { type Side, withhold } from './verdict.ts';

type Spelling = Pick<FrameName, 'name' | 'bareName'>;

const NAMED = { restsOn: 'frame name' } as const;

/** `placedMs` is the date of the base that they are held against, for a frame that follows the clock. */
export function byNames(names: readonly FrameName[], frame: ReferenceFrame, placedMs: number): Evidence {
  const [source] = names.filter((name) => sideNamed(name, frame) === 'source');
  const targets = names.filter((name) => sideNamed(name, frame) === 'target');
  const [target] = targets;
  // Beside another name, a 1300 may be where the stream's own transformation ends, and not where its base is.
  const other = source ?? (targets.every(isServiceName) ? names.find((name) => !isServiceName(name)) : undefined);
  if (target && other) return withhold(`${describeName(target)}, but ${describeName(other)}`, NAMED);
  const otherEpoch = names.map((name) => whyOtherEpoch(name, frame, placedMs)).find(Boolean);
  if (otherEpoch) return withhold(otherEpoch, NAMED);
  const named = target ?? source;
  return named && proof(target ? 'target' : 'source', describeName(named), NAMED);
}

export function byAcceptance(acceptance: Acceptance | undefined, frame: ReferenceFrame): Evidence {
  const side = acceptance && sideNamed({ name: acceptance.frameName, bareName: acceptance.frameName }, frame);
  return (
    side &&
    proof(side, `the base was accepted as being in ${side === 'source' ? frame.sourceName : frame.targetName}`, {
      isAccepted: true,
    })
  );
}

/** A row is not sent again when a network changes, so it can raise a doubt but never prove that a base may pass. */
export function rowNamesTarget({ source: { row }, plan }: Subject): string | undefined {
  const name = row && statedFrameName(row);
  if (!name || sideNamed({ name, bareName: name }, plan.frame) !== 'target') return undefined;
  return `the sourcetable says that the stream is in ${printable(name)} already`;
}

/** Transformations are left out: theirs is often a number of the provider's own. */
export function strangeNames({ source, plan: { frame } }: Subject): string[] {
  return [...source.late.names.values()].flatMap(({ value }) => {
    if (isTransformation(value.type) || isSameName([...frame.names.source, ...frame.names.target], value)) return [];
    return `${describeName(value)}, which is neither ${frame.sourceName} nor ${frame.targetName}: check the frame`;
  });
}

/** A frame from one epoch to another has the same name at both ends, and then the name shows nothing. */
export function sideNamed(sent: Spelling, { names }: ReferenceFrame): Side | undefined {
  if (isSameName(names.source, sent)) return isSameName(names.target, sent) ? undefined : 'source';
  return isSameName(names.target, sent) ? 'target' : undefined;
}

function whyOtherEpoch(sent: FrameName, frame: ReferenceFrame, placedMs: number): string | undefined {
  const isSource = isSameName(frame.names.source, sent);
  const epoch = isSource
    ? epochAt(frame, placedMs)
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
  return [name, bareName]
    .map((sent) => plain(ascii(sent).slice(0, MAX_NAME_LENGTH)))
    .some((sent) => sent !== '' && spellings.includes(sent));
}

function isServiceName({ type }: FrameName): boolean {
  return type === SERVICE_CRS;
}

function describeName({ type, name }: FrameName): string {
  return `message ${type} names ${printable(name)}`;
}
