// What the stream itself calls its frame, in messages 1300 and 1302 or as the start of a transformation.
import { ascii, printable } from '../../common/text.ts';
import type { ReferenceFrame } from '../../frames/frame.ts';
import { type FrameName, MAX_NAME_LENGTH, RTCM_CRS, SERVICE_CRS } from '../../rtcm/frame-names.ts';
import type { Side } from '../stations/base-history.ts';
import { doubt, type Evidence, ifCurrent, proof, type Subject } from './evidence.ts';

/** About 2 mm in Europe, and 7 mm in Australia. */
const SAME_EPOCH_YEARS = 0.1;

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

  const dated = all.find(({ value }) => isAtOtherEpoch(value, frame))?.value;
  if (dated) {
    const why = `${describeName(dated)} at ${dated.epochYear?.toFixed(2)}, and ${frame.name} is set for ${frame.epoch}`;
    return doubt(subject, why, 'frame name');
  }
  const heard = target ?? source;
  if (!heard) return undefined;
  const found = proof(target ? 'target' : 'source', describeName(heard.value), { restsOn: 'frame name' });
  return ifCurrent(subject, heard, found);
}

/** Transformations are left out: theirs is often a number of the provider's own. */
export function strangeNames({ book, plan: { frame } }: Subject): string[] {
  return [SERVICE_CRS, RTCM_CRS].flatMap((type) => {
    const name = book.frameNames.get(type)?.value;
    if (!name || [frame.sourceName, frame.targetName].some((own) => isSameName(own, name.name))) return [];
    return `${describeName(name)}, which is neither ${frame.sourceName} nor ${frame.targetName}: check the frame`;
  });
}

/** A frame from one epoch to another has the same name at both ends, and then the name shows nothing. */
function sideNamed({ name }: FrameName, { sourceName, targetName }: ReferenceFrame): Side | undefined {
  if (isSameName(sourceName, name)) return isSameName(targetName, name) ? undefined : 'source';
  return isSameName(targetName, name) ? 'target' : undefined;
}

function isAtOtherEpoch({ name, epochYear }: FrameName, { sourceName, epoch }: ReferenceFrame): boolean {
  if (epochYear === null || epoch === undefined || !isSameName(sourceName, name)) return false;
  return Math.abs(epochYear - epoch) > SAME_EPOCH_YEARS;
}

function isSameName(own: string, sent: string): boolean {
  const bare = (name: string): string => name.toUpperCase().replace(/[^A-Z\d]/g, '');
  return bare(sent) !== '' && bare(ascii(own).slice(0, MAX_NAME_LENGTH)) === bare(sent);
}

function isServiceName({ value }: { value: FrameName }): boolean {
  return value.type === SERVICE_CRS;
}

function describeName({ type, name }: FrameName): string {
  return `message ${type} names ${printable(name)}`;
}
