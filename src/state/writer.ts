// The thread that owns the state folder while the proxy runs, so that no wait for the disk delays an epoch.
import { mkdirSync } from 'node:fs';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { TICK_MS } from '../common/durations.ts';
import { causeOf, UsageError } from '../common/errors.ts';
import { inTransaction, lockFolder, openDatabase, pragma } from './database.ts';
import { type RegisterChange, readRegisters, type StoredRegister, writeChange } from './register-tables.ts';

export type WriterReport =
  /** At the start, and whenever a command has written. */
  | { readonly kind: 'read'; readonly registers: Map<string, StoredRegister> }
  | { readonly kind: 'written'; readonly failure: string | undefined }
  | { readonly kind: 'unusable'; readonly why: string; readonly isUsage: boolean };

const port = parentPort as MessagePort;
const report = (news: WriterReport): void => port.postMessage(news);

try {
  serve(workerData as string);
} catch (error) {
  report({ kind: 'unusable', why: causeOf(error), isUsage: error instanceof UsageError });
}

function serve(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new UsageError(`cannot make the state folder ${folder}: ${causeOf(error)}`);
  }
  const lock = lockFolder(folder);
  const database = openDatabase(folder);
  let seenVersion: number | undefined;
  const readIfChanged = (): void => {
    const version = pragma(database, 'data_version');
    if (version !== seenVersion) report({ kind: 'read', registers: readRegisters(database) });
    seenVersion = version;
  };
  readIfChanged();
  // A read that fails is tried again at the next tick.
  const timer = setInterval(() => failureOf(readIfChanged), TICK_MS);
  port.on('message', (changes: readonly RegisterChange[] | 'close') => {
    if (changes === 'close') {
      clearInterval(timer);
      for (const each of [database, lock]) each.close();
      port.close();
      return;
    }
    const write = (): void => {
      for (const change of changes) writeChange(database, change);
    };
    report({ kind: 'written', failure: failureOf(() => inTransaction(database, write)) });
  });
}

function failureOf(work: () => void): string | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    return causeOf(error);
  }
}
