// Records a person's word on a station, which the running proxy then reads.
import { UsageError } from '../common/errors.ts';
import { printable, suggestion } from '../common/text.ts';
import { keyOf, type Sighting } from '../delivery/register/register.ts';
import type { Database } from './database.ts';
import { readAcceptances, readRegisters, type StoredRegister, writeAcceptance } from './register-tables.ts';

export interface AcceptRequest {
  readonly station: string;
  readonly frameName: string;
  readonly upstream?: string | undefined;
}

export interface Accepted {
  readonly frameName: string;
  /** Undefined for a stream of virtual bases. */
  readonly sighting: Sighting | undefined;
  /** Such a stream is no longer accepted in any frame. */
  readonly isWithdrawn: boolean;
}

export function acceptFrame(database: Database, request: AcceptRequest, dateMs: number): Accepted {
  const { station } = request;
  const [upstream, { sightings, frames }] = registerWith(database, request);
  const sighting = sightings
    .filter((each) => each.station === station)
    .sort((a, b) => a.lastSeenMs - b.lastSeenMs)
    .at(-1);
  const names = frames.flatMap(({ sourceName, targetName }) =>
    sourceName === targetName ? [] : [sourceName, targetName],
  );
  const frameName = names.find((name) => name.toLowerCase() === request.frameName.toLowerCase());
  if (!frameName)
    throw new UsageError(
      `no frame of ${upstream} begins or ends in "${request.frameName}": ${suggestion(request.frameName, [...new Set(names)])}`,
    );
  const isWithdrawn = !sighting && !frames.some(({ sourceName }) => sourceName === frameName);
  if (
    isWithdrawn &&
    !readAcceptances(database)
      .get(upstream)
      ?.some(({ subject }) => subject === station)
  ) {
    throw new UsageError(
      `${station} has virtual bases, and nothing would show when they leave ${frameName}: ` +
        'connect to a single base of the same network, which it then follows',
    );
  }
  writeAcceptance(database, upstream, {
    subject: sighting ? keyOf(sighting.position) : station,
    frameName,
    acceptedMs: dateMs,
  });
  return { frameName, sighting, isWithdrawn };
}

function registerWith(database: Database, { station, upstream }: AcceptRequest): [string, StoredRegister] {
  const namesIn = ({ sightings, streams }: StoredRegister): string[] => [
    ...sightings.map((sighting) => sighting.station),
    ...streams.filter(({ hasVirtualBases }) => hasVirtualBases).map(({ source }) => source),
  ];
  const registers = [...readRegisters(database)].filter(([name]) => name === (upstream ?? name));
  const [found, other] = registers.filter(([, register]) => namesIn(register).includes(station));
  if (found && other)
    throw new UsageError(`both ${found[0]} and ${other[0]} have a station ${station}: name one with --upstream`);
  if (found) return found;
  const known = [...new Set(registers.flatMap(([, register]) => namesIn(register)))];
  throw new UsageError(`the register has no station "${station}": ${printable(suggestion(station, known), 500)}`);
}
