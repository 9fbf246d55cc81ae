// Starts the programs under test, and reads their cost from /proc, which makes the benchmark Linux's alone.
import { type ChildProcess, type StdioOptions, spawn } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { packagePath } from '../src/common/package.ts';
import { listen } from '../src/ntrip/listen.ts';

export const HOST = '127.0.0.1';
export const MAIN = packagePath('dist/cli/main.js');

const folder = mkdtempSync(join(tmpdir(), 'reframe-bench-'));
const children = new Set<ChildProcess>();
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  rmSync(folder, { recursive: true, force: true });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export function scratch(name: string): string {
  return join(folder, name);
}

export function launch([program = '', ...args]: readonly string[], stdio: StdioOptions = 'ignore'): ChildProcess {
  const child = spawn(program, args, { stdio });
  children.add(child);
  return child.on('exit', () => children.delete(child));
}

/**
 * Below 32768: the load's own connections take the ports above, and Millipede reads a port as a signed 16-bit number.
 */
let lastPort = 20_000 + (process.pid % 100) * 100;

export async function freePort(): Promise<number> {
  const server = createServer();
  const address = await listen(server, { host: HOST, port: ++lastPort }).catch((error: Error) => {
    if (lastPort >= 32_767) throw error;
  });
  if (!address) return freePort();
  await new Promise((resolve) => server.close(resolve));
  return address.port;
}

export async function waitFor(
  what: string,
  condition: () => boolean | Promise<boolean>,
  limitMs = 30_000,
): Promise<void> {
  for (const deadlineMs = Date.now() + limitMs; !(await condition()); await sleep(20)) {
    if (Date.now() > deadlineMs) throw new Error(`gave up waiting for ${what}`);
  }
}

export function waitForPort(port: number, name: string): Promise<void> {
  const isOpen = (): Promise<boolean> =>
    new Promise((resolve) => {
      const socket = connect(port, HOST, () => resolve(socket.destroy().destroyed)).on('error', () => resolve(false));
    });
  return waitFor(`${name} to listen on ${port}`, isOpen);
}

/** User and system time of all its threads. */
export function cpuUs({ pid }: ChildProcess): number {
  const nanoseconds = (thread: string): number =>
    Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8'), 10);
  return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + nanoseconds(thread) / 1000, 0);
}

export function writeCalls({ pid }: ChildProcess): number {
  return Number(/syscw: (\d+)/.exec(readFileSync(`/proc/${pid}/io`, 'utf8'))?.[1]);
}

/** Resident now, or at its peak. */
export function memoryKb({ pid }: ChildProcess, field: 'VmRSS' | 'VmHWM' = 'VmRSS'): number {
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0);
}
