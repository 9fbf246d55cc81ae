// Results go to standard output, and everything else to standard error.
import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { causeOf, UsageError } from '../common/errors.ts';
import type { Bytes } from '../formats/bytes.ts';

export interface Input {
  readonly name: string;
  readonly bytes: Bytes;
  /** Undefined for a pipe. */
  readonly size: number | undefined;
}

/** A file, or standard input for none or "-". */
export async function openInput(path: string | undefined, readBytes = 65_536): Promise<Input> {
  if (path === undefined && process.stdin.isTTY) throw new UsageError('name a file, or pipe one in');
  if (path === undefined || path === '-') return { name: 'standard input', bytes: process.stdin, size: undefined };
  const file = await open(path).catch((error: unknown) => {
    throw new Error(`cannot read ${path}: ${causeOf(error)}`);
  });
  const stats = await file.stat();
  return {
    name: path,
    bytes: file.createReadStream({ highWaterMark: readBytes }),
    size: stats.isFile() ? stats.size : undefined,
  };
}

/** Runs `read`, and puts the input's name in front of anything that is wrong with it. */
export async function reading<Result>(input: Input, read: () => Promise<Result>): Promise<Result> {
  try {
    return await read();
  } catch (error) {
    throw error instanceof UsageError ? error : new Error(`${input.name}: ${causeOf(error)}`);
  }
}

/** Waits for a slow reader, so that output never piles up in memory. */
export async function print(output: string | Buffer): Promise<void> {
  if (!process.stdout.write(output)) await once(process.stdout, 'drain');
}

export function printLines(lines: readonly string[]): Promise<void> {
  return print(`${lines.join('\n')}\n`);
}

export function tell(message: string): void {
  process.stderr.write(`${process.stderr.isTTY ? '\r\x1b[K' : ''}${message}\n`);
}

export async function drainMessages(): Promise<void> {
  if (process.stderr.writableNeedDrain) await once(process.stderr, 'drain');
}

/** Columns padded to their widest cell. Those whose numbers are in `rightAligned` line up on the right. */
export function table(rows: readonly (readonly string[])[], rightAligned: readonly number[] = []): string[] {
  const widths = (rows[0] ?? []).map((_, column) =>
    rows.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  const pad = (cell: string, column: number): string =>
    rightAligned.includes(column) ? cell.padStart(widths[column] ?? 0) : cell.padEnd(widths[column] ?? 0);
  return rows.map((row) => row.map(pad).join('  ').trimEnd());
}

export function indented(lines: readonly string[], spaces = 2): string[] {
  return lines.map((line) => ' '.repeat(spaces) + line);
}
