// Seeded histories against the whole proxy, on a virtual clock and virtual sockets. SEED and RUNS choose others.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test, vi } from 'vitest';
import { loadConfig } from '../../src/proxy/config/load.ts';
import { createLog } from '../../src/proxy/monitoring/log.ts';
import { ReframeProxy } from '../../src/proxy/proxy.ts';
import { onVirtualClock, pass, START_MS } from './virtual-clock.ts';
import { Caster, FRAMES, MAX_POSITION_AGE_S, PROXY_PORT, Rover } from './world.ts';

vi.mock('node:net', async (original) => ({ ...(await original()), ...(await import('./virtual-net.ts')) }));

const FIRST_SEED = Number(process.env.SEED ?? 1);
const HISTORIES = Number(process.env.RUNS ?? 1500);
/** Trouble ends at 45 s. A history goes on to 60 s, and then until every rover is served, but to 130 s at most. */
const [SINCE_S, TROUBLE_S, END_S, LATEST_S] = [25, 45, 60, 130];
const NEAREST = '*2';
const TRANSFORMED = ['marked in the reply', 'marked in the row', 'marked in 1029', 'named in 1300'];

const folder = mkdtempSync(join(tmpdir(), 'reframe-model-'));
afterAll(() => rmSync(folder, { recursive: true }));
for (const [name, frame] of Object.entries(FRAMES)) writeFileSync(join(folder, name), JSON.stringify(frame));

const configs = new Map();
async function configFor({ delivery, source, access, hasSince }, ports) {
  const mountpoint = {
    ...{ name: 'LEGACY', upstream: 'up', access, delivery, frame: join(folder, delivery) },
    ...(source === NEAREST ? { nearest: source } : { source }),
    since: hasSince ? new Date(START_MS + SINCE_S * 1000).toISOString() : undefined,
    maxPositionAge: delivery === 'shift' ? undefined : MAX_POSITION_AGE_S,
  };
  const url = ports.map((port) => `ntrip://127.0.0.1:${port}`);
  const input = { listen: { port: PROXY_PORT }, log: 'silent', upstreams: { up: { url } }, mountpoints: [mountpoint] };
  const key = JSON.stringify(input);
  if (!configs.has(key)) configs.set(key, await loadConfig(input, 'model'));
  return configs.get(key);
}

const log = createLog('silent');

async function live(uniform, isHealthy, isNearest) {
  const pick = (...choices) => choices[Math.floor(uniform(0, choices.length))];

  const delivery = pick('shift', 'shift', 'shift', 'residual', 'broadcast');
  const hasSince = delivery === 'shift' && !isNearest && pick(true, false, false);
  const source = isNearest ? NEAREST : hasSince ? 'AAAA1' : pick('AAAA1', 'AAAA_NET');
  const phase = pick(0, 1, 2, 3, 4);
  const world = {
    ...{ delivery, hasSince, source, access: pick('public', 'upstream'), hasChangedOver: !hasSince },
    ...{
      station: source === 'AAAA1' ? 'AAAA' : 'virtual',
      basePlace: pick(0, 1, 2),
      hasStray: delivery === 'shift' && pick(true, false),
    },
    isBaseDue: (second) => second % 5 === phase,
  };
  const tableDelay = () => (isHealthy ? 0 : pick(0, 0, 1, 4, 9));
  // The first is always the network's own caster, though it need not be the first in the configuration.
  const casters = [1, 2, 3].map(
    (port) => new Caster(world, port, port === 1 ? 'plain' : pick('plain', ...TRANSFORMED), tableDelay()),
  );
  const someOrder = () => pick([1], [1, 2], [2, 1], [3, 2, 1]);
  const proxy = new ReframeProxy(await configFor(world, isHealthy ? [1] : someOrder()), log);
  await proxy.start();
  const rovers = [0, 1].map(() => new Rover(world, isHealthy ? 0 : pick(0, 0, 1, 2)));
  const joinsS = [1, pick(1, 8, 17)];

  const undo = [];
  const during = (object, key, value) => {
    const before = object[key];
    if (before === value) return;
    object[key] = value;
    undo.push(() => Object.assign(object, { [key]: before }));
  };
  const troubles = [
    () => pick(...casters).dropStreams(),
    () => pick(...rovers).socket?.destroy(),
    () => during(world, 'isSurveyingIn', true),
    () => during(pick(...rovers), 'sendsPosition', false),
    () => during(pick(...rovers).socket?.peer ?? {}, 'writableLength', 2 ** 21),
    () => during(pick(...casters), 'isSilent', true),
    () => {
      const caster = pick(...casters);
      caster.stop();
      undo.push(() => caster.start());
    },
    async () => {
      const config = await configFor(world, someOrder());
      await proxy.reload(async () => config);
    },
    () => {
      if (source === 'AAAA1' && !hasSince) world.station = pick('AAAA', 'BBBB');
    },
    () => undo.pop()?.(),
    ...(isNearest ? [() => during(world, 'deadStation', pick('WEST', 'EAST'))] : []),
  ];

  const changeOverS = pick(12, SINCE_S, 38);
  let wasSeen = false;
  const allServed = (second) => rovers.every(({ served }) => served.has(second));
  let second = 1;
  for (; second <= END_S || (second <= LATEST_S && !allServed(second - 1)); second++) {
    if (!isHealthy && second < TROUBLE_S && uniform() < 0.3) await pick(...troubles)();
    if (second === TROUBLE_S) while (undo.length > 0) undo.pop()();
    // Of a base that it has never seen, the proxy knows nothing but the instant.
    wasSeen ||=
      second < SINCE_S &&
      rovers.some(({ served }) => served.has(second - 1)) &&
      casters.every(({ kind, streams }) => kind === 'plain' || streams.size === 0);
    if (hasSince && second >= (wasSeen ? changeOverS : SINCE_S)) world.hasChangedOver = true;
    for (const [index, rover] of rovers.entries()) if (second >= joinsS[index]) rover.tick(second);
    await pass(second === 1 ? 1000 : 500);
    for (const caster of casters) if (!caster.isSilent) caster.send(second);
    await pass(500);
  }
  await proxy.stop();
  return { world, rovers, joinsS, hasRecovered: allServed(second - 1) };
}

async function eachHistory(count, isHealthy, check, isNearest = false) {
  for (let seed = FIRST_SEED; seed < FIRST_SEED + count; seed++) {
    check(await onVirtualClock(seed, (uniform) => live(uniform, isHealthy, isNearest)), `seed ${seed}`);
  }
}

test(
  'whatever happens, a receiver never ends up in the wrong frame, and is served once the trouble is over',
  { timeout: 600_000 },
  () =>
    eachHistory(HISTORIES, false, ({ rovers, hasRecovered }, label) => {
      expect([rovers.flatMap(({ faults }) => faults).slice(0, 3), hasRecovered], label).toEqual([[], true]);
    }),
);

test('on a healthy stream, a rover is served from the first base on', { timeout: 600_000 }, () =>
  eachHistory(HISTORIES / 5, true, ({ world, rovers, joinsS }, label) => {
    for (const [index, { faults, served }] of rovers.entries()) {
      const seconds = Array.from({ length: END_S }, (_, before) => before + 1).filter(
        (second) => second > joinsS[index],
      );
      const owed = seconds.slice(seconds.findIndex(world.isBaseDue));
      expect([faults, owed.filter((second) => !served.has(second))], label).toEqual([[], []]);
    }
  }),
);

test('a rover that is handed over never pairs one base with the observations of another', {
  timeout: 600_000,
}, async () => {
  let handedOver = 0;
  const check = ({ rovers, hasRecovered }, label) => {
    expect([rovers.flatMap(({ faults }) => faults).slice(0, 3), hasRecovered], label).toEqual([[], true]);
    if (rovers.some(({ tagsMs }) => tagsMs.size > 1)) handedOver++;
  };
  await eachHistory(HISTORIES / 3, false, check, true);
  expect(handedOver).toBeGreaterThan(HISTORIES / 12);
});

test('a seed replays exactly', async () => {
  const outcomes = [];
  for (const _ of [1, 2])
    await eachHistory(10, false, ({ rovers }) => outcomes.push(rovers.map(({ served }) => [...served])));
  expect(outcomes.flat(2).length).toBeGreaterThan(0);
  expect(outcomes.slice(10)).toEqual(outcomes.slice(0, 10));
});
