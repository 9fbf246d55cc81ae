import type { ChildProcess } from 'node:child_process';
import { openSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { freePort, HOST, launch, MAIN, scratch } from './processes.ts';

/** A program that takes the mountpoint BENCH from one loopback port and serves it on another. */
export interface Target {
  readonly name: string;
  /** Every other rover asks in version 2. */
  readonly speaksVersion2: boolean;
  start(upstreamPort: number, port: number): Promise<{ child: ChildProcess; metricsUrl?: string }>;
}

export const RELAY: Target = {
  name: 'bare relay',
  speaksVersion2: false,
  start: async (upstreamPort, port) => ({
    child: launch([
      process.execPath,
      '--import',
      'tsx',
      fileURLToPath(new URL('relay.ts', import.meta.url)),
      `${upstreamPort}`,
      `${port}`,
    ]),
  }),
};

export const STR2STR = peer('str2str', `str2str -in ntrip://${HOST}:{upstream}/BENCH -out ntripc://:{port}/BENCH`);

export function peer(name: string, command: string): Target {
  const start: Target['start'] = async (upstreamPort, port) => ({
    child: launch([
      'sh',
      '-c',
      `exec ${command.replaceAll('{upstream}', `${upstreamPort}`).replaceAll('{port}', `${port}`)}`,
    ]),
  });
  return { name, speaksVersion2: false, start };
}

/** With its metrics being scraped, and its usual log going to a file. */
export function proxy(mountpoint: object = { frame: 'itacyl07' }, grids?: string): Target {
  const start: Target['start'] = async (upstreamPort, port) => {
    const adminPort = await freePort();
    const config = {
      listen: [{ port }],
      admin: { port: adminPort },
      grids,
      upstreams: { bench: { url: `ntrip://${HOST}:${upstreamPort}` } },
      mountpoints: [{ name: 'BENCH', upstream: 'bench', access: 'public', ...mountpoint }],
      // Connecting thousands of rovers takes a while, and no epoch is sent meanwhile.
      timeouts: { silence: 600 },
    };
    const path = scratch(`${port}.yaml`);
    writeFileSync(path, JSON.stringify(config));
    const child = launch(
      [process.execPath, MAIN, 'serve', '--config', path],
      ['ignore', 'ignore', openSync(scratch(`${port}.log`), 'w')],
    );
    return { child, metricsUrl: `http://${HOST}:${adminPort}/metrics` };
  };
  return { name: 'ntrip-reframe', speaksVersion2: true, start };
}
