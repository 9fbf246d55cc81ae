import type { ChildProcess } from 'node:child_process';
import { openSync, readFileSync, writeFileSync } from 'node:fs';
import { generate } from 'selfsigned';
import ts from 'typescript';
import { packagePath } from '../src/common/package.ts';
import type { Transport } from './load-rover.ts';
import { freePort, HOST, launch, MAIN, scratch } from './processes.ts';

/** A program that takes mountpoints from one loopback port and serves them on another. */
export interface Target {
  readonly name: string;
  /** Every other rover asks in version 2. */
  readonly speaksVersion2: boolean;
  readonly transport?: Transport | undefined;
  start(upstreamPort: number, port: number): Promise<{ child: ChildProcess; metricsUrl?: string }>;
}

export const RELAY = relay('bare relay', 'relay');
export const CHECKING_RELAY = relay('checking relay', 'checking-relay');

/** Compiled first, since a loader would add to its memory. */
function relay(name: string, file: string): Target {
  const start: Target['start'] = async (upstreamPort, port) => {
    const source = readFileSync(new URL(`${file}.ts`, import.meta.url), 'utf8');
    const compiled = ts.transpile(source, { target: ts.ScriptTarget.ESNext });
    writeFileSync(
      scratch(`${file}.mjs`),
      compiled.replace("'../src/rtcm/crc.ts'", JSON.stringify(packagePath('dist/rtcm/crc.js'))),
    );
    return { child: launch([process.execPath, scratch(`${file}.mjs`), `${upstreamPort}`, `${port}`]) };
  };
  return { name, speaksVersion2: false, start };
}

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
export function proxy(
  mountpoint: object = {},
  { grids, transport, hasState }: { grids?: string; transport?: Transport; hasState?: boolean } = {},
): Target {
  const start: Target['start'] = async (upstreamPort, port) => {
    const adminPort = await freePort();
    const config = {
      listen: [{ port, tls: transport === 'TLS' ? await certificateFiles() : undefined }],
      admin: { port: adminPort },
      grids,
      state: hasState ? scratch(`${port}-state`) : undefined,
      upstreams: { bench: { url: `ntrip://${HOST}:${upstreamPort}` } },
      mountpoints: [{ name: '*', upstream: 'bench', frame: 'itacyl07', access: 'public', ...mountpoint }],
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
  return {
    name: ['ntrip-reframe', transport, hasState && 'with state'].filter(Boolean).join(', '),
    speaksVersion2: true,
    transport,
    start,
  };
}

async function certificateFiles(): Promise<{ cert: string; key: string }> {
  const pems = await generate([{ name: 'commonName', value: 'bench' }], { keyType: 'ec', algorithm: 'sha256' });
  const files = { cert: scratch('cert.pem'), key: scratch('key.pem') };
  writeFileSync(files.cert, pems.cert);
  writeFileSync(files.key, pems.private);
  return files;
}
