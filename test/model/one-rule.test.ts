// Seeded histories against the whole proxy, on a virtual clock and virtual sockets. SEED and RUNS choose others.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test, vi } from 'vitest';
import { loadConfig } from '../../src/proxy/config/load.ts';
import { live, NEAREST, SINCE_S } from './history.ts';
import { REASONS } from './losses.ts';
import { onVirtualClock, START_MS } from './virtual-clock.ts';
import { FRAMES, MAX_POSITION_AGE_S, PROXY_PORT } from './world.ts';

vi.mock('node:net', async (original) => ({ ...(await original()), ...(await import('./virtual-net.ts')) }));

const FIRST_SEED = Number(process.env.SEED ?? 1);
const HISTORIES = Number(process.env.RUNS ?? 300);

const folder = mkdtempSync(join(tmpdir(), 'reframe-model-'));
afterAll(() => rmSync(folder, { recursive: true }));
for (const [name, frame] of Object.entries(FRAMES)) writeFileSync(join(folder, name), JSON.stringify(frame));

const configs = new Map();
async function configFor({ delivery, source, access, hasSince }, ports) {
  const mountpoint = {
    ...{ name: 'LEGACY', upstream: 'up', access, delivery, frame: join(folder, delivery) },
    ...(source === NEAREST ? { nearest: source } : { source }),
    since: hasSince ? new Date(START_MS + (SINCE_S - 1) * 1000).toISOString() : undefined,
    maxPositionAge: delivery === 'shift' ? undefined : MAX_POSITION_AGE_S,
  };
  const url = ports.map((port) => `ntrip://127.0.0.1:${port}`);
  const input = { listen: { port: PROXY_PORT }, log: 'silent', upstreams: { up: { url } }, mountpoints: [mountpoint] };
  const key = JSON.stringify(input);
  if (!configs.has(key)) configs.set(key, await loadConfig(input, 'model'));
  return configs.get(key);
}

/** Fails on a wrong frame, a wrong antenna, or a loss with no reason. Returns the share of epochs lost for a reason. */
async function checkHistories(count, options, each = () => {}) {
  const problems = [];
  const lostFor = {};
  let owed = 0;
  for (let seed = FIRST_SEED; seed < FIRST_SEED + count; seed++) {
    const history = await onVirtualClock(seed, (uniform) => live(uniform, configFor, options));
    const faults = history.rovers.flatMap((rover) => rover.faults);
    const unexplained = history.lost.filter(({ reason }) => !(reason in REASONS)).map(({ second }) => second);
    if (faults.length > 0) problems.push(`seed ${seed}: ${faults[0]}`);
    if (unexplained.length > 0)
      problems.push(`seed ${seed}: ${unexplained.length} epochs lost from ${unexplained[0]} s`);
    for (const { reason } of history.lost) lostFor[reason] = (lostFor[reason] ?? 0) + 1;
    owed += history.owed;
    each(history);
  }
  if (process.env.RUNS) console.log(options, { owed, lostFor }, problems);
  expect(problems).toEqual([]);
  return Object.values(lostFor).reduce((sum, lost) => sum + lost, 0) / owed;
}

const timeout = 3_600_000;

test('on a healthy network a rover is served as at the caster, but for what the rule needs', { timeout }, async () => {
  expect(await checkHistories(HISTORIES / 5, { kind: 'healthy' })).toBeLessThan(0.02);
});

test('brief drops, reconnects, slow sourcetables and clock steps cost a single base nothing', { timeout }, async () => {
  expect(await checkHistories(HISTORIES / 3, { kind: 'brief' })).toBeLessThan(0.1);
});

test('whatever happens, a receiver stays in its frame, and every lost epoch has a reason', { timeout }, async () => {
  expect(await checkHistories(HISTORIES, { kind: 'troubled' })).toBeLessThan(0.25);
});

test.each(['brief', 'troubled'])(
  'a rover that is handed over gets each base with its own antenna: %s',
  { timeout },
  async (kind) => {
    let handedOver = 0;
    const count = ({ rovers }) => rovers.some(({ stations }) => stations.size > 1) && handedOver++;
    expect(await checkHistories(HISTORIES / 5, { kind, isNearest: true }, count)).toBeLessThan(0.25);
    expect(handedOver).toBeGreaterThan(HISTORIES / 20);
  },
);

test('a seed replays exactly', async () => {
  const outcomes = [];
  for (const _ of [1, 2])
    await checkHistories(3, { kind: 'troubled' }, ({ rovers }) =>
      outcomes.push(rovers.map(({ served }) => [...served])),
    );
  expect(outcomes.flat(2).length).toBeGreaterThan(0);
  expect(outcomes.slice(3)).toEqual(outcomes.slice(0, 3));
});
