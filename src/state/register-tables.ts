// The registers of all upstreams, as rows.
import {
  type Acceptance,
  type Entries,
  keyOf,
  type Sighting,
  type StreamRecord,
} from '../delivery/register/register.ts';
import type { FrameNames } from '../proxy/context.ts';
import type { Database } from './database.ts';

export interface StoredRegister {
  readonly sightings: Sighting[];
  readonly streams: StreamRecord[];
  readonly acceptances: Acceptance[];
  readonly frames: FrameNames[];
}

/** What is to be written for one upstream. */
export interface RegisterChange extends Entries {
  readonly upstream: string;
  readonly forgotten: readonly Sighting[];
  /** All that it is served in, if that is being stated. */
  readonly frames?: readonly FrameNames[];
}

export function emptyRegister(): StoredRegister {
  return { sightings: [], streams: [], acceptances: [], frames: [] };
}

/** By upstream. */
export function readRegisters(database: Database): Map<string, StoredRegister> {
  const registers = new Map<string, StoredRegister>();
  const each = <Row extends unknown[]>(query: string, add: (register: StoredRegister, ...row: Row) => void): void => {
    for (const [upstream, ...row] of database.prepare(query).raw().all() as [string, ...Row][]) {
      const register = registers.get(upstream) ?? emptyRegister();
      registers.set(upstream, register);
      add(register, ...row);
    }
  };
  each<[string, number, number, string]>(
    'SELECT upstream, station, first_seen_ms, last_seen_ms, details FROM sightings ORDER BY rowid',
    ({ sightings }, station, firstSeenMs, lastSeenMs, details) =>
      sightings.push({ station, firstSeenMs, lastSeenMs, ...JSON.parse(details) }),
  );
  each<[string, string]>('SELECT upstream, source, details FROM streams', ({ streams }, source, details) =>
    streams.push({ source, ...JSON.parse(details) }),
  );
  each<[string, string, number]>(
    'SELECT upstream, subject, frame_name, accepted_ms FROM acceptances',
    ({ acceptances }, subject, frameName, acceptedMs) => acceptances.push({ subject, frameName, acceptedMs }),
  );
  each<[string, string]>(
    'SELECT upstream, source_name, target_name FROM frame_names',
    ({ frames }, sourceName, targetName) => frames.push({ sourceName, targetName }),
  );
  return registers;
}

export function writeChange(
  database: Database,
  { upstream, sightings, streams, forgotten, frames }: RegisterChange,
): void {
  const forget = database.prepare('DELETE FROM sightings WHERE upstream = ? AND position = ?');
  for (const { position } of forgotten) forget.run(upstream, keyOf(position));
  const see = database.prepare(
    `INSERT INTO sightings VALUES (?, ?, ?, ?, ?, ?)
     ON CONFLICT DO UPDATE SET last_seen_ms = excluded.last_seen_ms, details = excluded.details`,
  );
  for (const { station, firstSeenMs, lastSeenMs, ...details } of sightings)
    see.run(upstream, keyOf(details.position), station, firstSeenMs, lastSeenMs, JSON.stringify(details));
  const note = database.prepare('REPLACE INTO streams VALUES (?, ?, ?)');
  for (const { source, ...details } of streams) note.run(upstream, source, JSON.stringify(details));
  if (frames) database.prepare('DELETE FROM frame_names WHERE upstream = ?').run(upstream);
  for (const { sourceName, targetName } of frames ?? [])
    database.prepare('REPLACE INTO frame_names VALUES (?, ?, ?)').run(upstream, sourceName, targetName);
}

export function writeAcceptance(
  database: Database,
  upstream: string,
  { subject, frameName, acceptedMs }: Acceptance,
): void {
  database.prepare('REPLACE INTO acceptances VALUES (?, ?, ?, ?)').run(upstream, subject, frameName, acceptedMs);
}
