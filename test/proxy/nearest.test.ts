import { describe, expect, onTestFinished, test } from 'vitest';
import { frameWith } from '../support/files.ts';
import { gga, ICY, row, until } from '../support/net.ts';
import { mountpoint, runProxy } from '../support/proxy.ts';
import {
  bare,
  isStation,
  message,
  observation,
  PALE,
  placeAt,
  plus,
  positionOf,
  RIOS,
  station,
  typeOf,
} from '../support/rtcm.ts';

const LON = -5;
/** A hundredth of a degree of latitude is 1.11 km. */
const PLACES = { rios1: 41.8, pale1: 42.0, third1: 42.4 };
const served = (name, translation) => plus(placeAt(PLACES[name], LON), translation);

/** Each base has station id 0, and marks its observations with their length. Epochs come ten times a second. */
async function network({ rows, stated = {}, lagMs = {}, equipment, near, refuses = () => false, ...settings } = {}) {
  const names = Object.keys(PLACES);
  const silent = new Set();
  const answer = (call) => (refuses(call) ? call.socket.end('HTTP/1.0 401 Unauthorized\r\n\r\n') : call.send(ICY));
  const proxy = await runProxy({
    caster: { rows: rows ?? names.map((name) => row(name, { at: [PLACES[name], LON], nmea: 1 })), answer },
    mountpoints: [mountpoint('NEAR', { nearest: '*1', ...near })],
    ...settings,
  });
  let tick = 0;
  const timer = setInterval(() => {
    tick++;
    for (const call of proxy.caster.open().filter(({ mountpoint: name }) => !silent.has(name))) {
      const options = { id: 0, bytes: 20 + names.indexOf(call.mountpoint) };
      const position = stated[call.mountpoint] ?? placeAt(PLACES[call.mountpoint], LON);
      // The base follows the observations, and the antenna is named once.
      const timeMs = 10_000 + tick * 100 - (lagMs[call.mountpoint] ?? 0);
      call.send(observation(timeMs, { ...options, more: 1 }));
      call.send(observation(timeMs, { ...options, type: 1097 }), station(position, { id: 0 }));
      if (!call.hasNamedAntenna) call.send(equipment?.[call.mountpoint] ?? bare(1033));
      call.hasNamedAntenna = true;
    }
  }, 100);
  onTestFinished(() => clearInterval(timer));
  const baseOf = (frame) => names[frame.length - 33];
  return {
    ...proxy,
    silent,
    at: (lat, options) => proxy.rover('NEAR', { after: gga(lat, LON), ...options }),
    servedBy: (client, name) =>
      until(() => client.observations.length > 0 && baseOf(client.observations.at(-1)) === name),
    /** Each base in turn with the position that the rover held for its observations. Throws on a broken epoch. */
    history(client) {
      const runs = [];
      let held = [];
      let isInEpoch = false;
      for (const frame of client.frames) {
        if (isStation(frame)) held = positionOf(frame);
        if (![1077, 1097].includes(typeOf(frame))) continue;
        expect(isInEpoch).toBe(typeOf(frame) === 1097);
        isInEpoch = !isInEpoch;
        const run = [baseOf(frame), held];
        if (`${run}` !== `${runs.at(-1)}`) runs.push(run);
      }
      return runs;
    },
    dialled: () => proxy.caster.calls.map((call) => call.mountpoint),
    roverStatus: async () => (await proxy.status()).rovers[0],
  };
}

describe('the choice of base', () => {
  test('each rover gets its nearest base with its own translation, on one connection for each base', async () => {
    const net = await network();
    const rovers = [await net.at(41.79), await net.at(41.85, { version: 2 }), await net.at(42.05)];
    await Promise.all(rovers.map((client) => client.observed(4)));
    const [rios, pale] = [[['rios1', served('rios1', RIOS)]], [['pale1', served('pale1', PALE)]]];
    expect(rovers.map(net.history)).toEqual([rios, rios, pale]);
    expect(net.dialled().sort()).toEqual(['pale1', 'rios1']);
    expect(await net.stateOf('NEAR')).toMatchObject({ state: 'streaming', rovers: 3, upstreamConnections: 2 });
  });

  test('a rover waits for its position, and one beyond maxDistance is told how far the nearest base is', async () => {
    const net = await network({ near: { maxDistance: 30 } });
    const client = await net.rover('NEAR');
    expect(await net.stateOf('NEAR')).toMatchObject({ state: 'waiting for a position', rovers: 1 });
    client.socket.write(gga(41.4, LON));
    await until(async () => (await net.roverStatus()).state === 'no base in range');
    expect((await net.roverStatus()).detail).toBe('the nearest, rios1, is 45 km away, and maxDistance is 30 km');
    expect(net.dialled()).toEqual([]);
    client.socket.write(gga(41.6, LON));
    await client.observed(2);
    client.socket.write(gga(41.4, LON));
    await until(async () => (await net.roverStatus()).state === 'no base in range');
    expect(client.closed).toBe(false);
  });

  test('a VRS, a row at 0, 0 and a row that does not match are no candidates', async () => {
    const rows = [
      row('vrs1', { at: [0.01, 0], nmea: 1, solution: 1 }),
      row('nowhere1', { at: [0, 0] }),
      row('other', { at: [0.01, 0] }),
    ];
    const net = await network({ rows });
    await net.rover('NEAR', { after: gga(0.01, 0.001) });
    expect(await net.roverStatus()).toMatchObject({
      state: 'no base in range',
      detail: 'no single base with a position matches *1',
    });
  });

  test('a base that states a position far from its row is judged by that position', async () => {
    const rows = [row('third1', { at: [41.7, LON] }), row('rios1', { at: [41.8, LON] })];
    const net = await network({ rows });
    const client = await net.at(41.7);
    await client.observed(2);
    expect(net.history(client)).toEqual([['rios1', served('rios1', RIOS)]]);
    expect(net.dialled()).toEqual(['third1', 'rios1']);
  });

  test('a base that is withheld is passed over', async () => {
    const net = await network({ stated: { rios1: placeAt(48, 2) } });
    const client = await net.at(41.8);
    await client.observed(2);
    expect(net.history(client)).toEqual([['pale1', served('pale1', PALE)]]);
  });

  test('the sourcetable has one row, which asks for a position', async () => {
    const net = await network();
    const table = await (await net.rover('')).ended();
    const rows = table.text.split('\r\n').filter((line) => line.startsWith('STR;'));
    expect(rows.map((line) => [1, 9, 11, 12].map((field) => line.split(';')[field]))).toEqual([
      ['NEAR', '42', '1', '0'],
    ]);
  });
});

describe('a hand-over', () => {
  test.each([
    ['shift', {}, RIOS, PALE],
    ['no frame', { frame: 'none' }, [0, 0, 0], [0, 0, 0]],
  ])('falls between epochs, with the new base and its antenna first: %s', async (_, near, first, second) => {
    const net = await network({ near });
    const client = await net.at(41.8);
    await client.observed(2);
    client.socket.write(gga(41.99, LON));
    await net.servedBy(client, 'pale1');
    await client.observed(client.observations.length + 6);
    expect(net.history(client)).toEqual([
      ['rios1', served('rios1', first)],
      ['pale1', served('pale1', second)],
    ]);
    const at = client.frames.findIndex((frame) => frame.length === 34);
    expect(client.frames.slice(at - 2, at).map(typeOf)).toEqual([1005, 1033]);

    const status = await net.status();
    expect(status.rovers).toMatchObject([{ source: 'pale1', handOvers: 1, baseDistanceKm: 1.1 }]);
    expect(status.mountpoints).toMatchObject([{ baseJumps: 0 }]);
    expect(status.events).toMatchObject([{ kind: 'hand-over', text: 'the rover is handed over from rios1 to pale1' }]);
    const trail = net.logs.filter((line) => line.audit).map((line) => `${line.audit} ${line.source}`);
    expect(trail).toEqual(['base-began rios1', 'base-ended rios1', 'base-began pale1']);
    expect(await net.metrics()).toContain('hand_overs_total{mountpoint="NEAR"} 1');
  });

  const named = (type, name, more) =>
    message(
      [
        [12, type],
        [12, 0],
        [8, name.length],
      ],
      [...Buffer.from(name), ...Buffer.alloc(more)],
    );
  const biases = (aligned, mask, ...values) =>
    message(
      [
        [12, 1230],
        [12, 0],
        [4, aligned << 3],
        [4, mask],
      ],
      values,
    );

  const noBiases = biases(0, 15, ...Buffer.from('8000'.repeat(4), 'hex'));

  test.each([
    ['names none', [], [named(1008, '', 2), named(1033, '', 5), noBiases]],
    ['names it in another message', [named(1008, 'NEW', 2)], [named(1033, 'NEW', 5), noBiases, named(1008, 'NEW', 2)]],
  ])("the old base's antenna is overwritten where the new base %s", async (_, pale1, expected) => {
    const rios1 = [named(1008, 'OLD', 2), named(1033, 'OLD', 5), biases(1, 8, 1, 2)];
    const net = await network({ equipment: { rios1, pale1 } });
    const client = await net.at(41.8);
    await client.observed(2);
    net.silent.add('rios1');
    await net.servedBy(client, 'pale1');
    expect(client.frames.filter((frame) => [1008, 1033, 1230].includes(typeOf(frame)))).toEqual([
      ...rios1,
      ...expected,
    ]);
  });

  test("the old base's antenna is overwritten for a rover that reconnects near another base", async () => {
    const net = await network({ equipment: { rios1: [named(1008, 'OLD', 2)], pale1: [] } });
    await (await net.at(41.8)).observed(2);
    const again = await net.at(42);
    await again.observed(2);
    expect(again.frames.filter((frame) => typeOf(frame) === 1008)).toEqual([named(1008, '', 2)]);
  });

  test('time goes forward through it, though the new base is late', async () => {
    const net = await network({ lagMs: { pale1: 1500 } });
    const client = await net.at(41.8);
    await client.observed(2);
    client.socket.write(gga(42, LON));
    await net.servedBy(client, 'pale1');
    const times = client.observations
      .filter((frame) => typeOf(frame) === 1077)
      .map((frame) => frame.readUInt32BE(6) >>> 2);
    expect(times).toEqual([...new Set(times)].sort((a, b) => a - b));
  });

  test('a rover on the line between two bases keeps the one that it has', async () => {
    const net = await network();
    const client = await net.at(41.899);
    await client.observed(2);
    for (const lat of [41.904, 41.897, 41.904]) {
      client.socket.write(gga(lat, LON));
      await client.observed(client.observations.length + 14);
    }
    expect(net.dialled()).toEqual(['rios1']);
  });

  test('a nearer base that sends nothing never takes the rover', async () => {
    const net = await network();
    net.silent.add('pale1');
    const client = await net.at(41.8);
    await client.observed(2);
    client.socket.write(gga(42, LON));
    await until(() => net.dialled().includes('pale1'));
    await client.observed(client.observations.length + 40);
    expect(net.history(client).map(([name]) => name)).toEqual(['rios1']);
  });

  test('a base that has been dead for 5 s is left for the next', async () => {
    const net = await network();
    const client = await net.at(41.8);
    await client.observed(2);
    net.silent.add('rios1');
    const diedMs = Date.now();
    await net.servedBy(client, 'pale1');
    expect(Date.now() - diedMs).toBeGreaterThan(4000);
    expect(net.history(client).map(([name]) => name)).toEqual(['rios1', 'pale1']);
  });

  test('under residual delivery the new base is moved for where the rover is', async () => {
    // The frame is 30 mm due east.
    const controller = { steps: [{ translation: { xyz: [0, 0, 0] } }] };
    const net = await network({
      files: { f: frameWith([{ translation: { xyz: [0.0026, 0.0299, 0] } }]) },
      near: { frame: 'f', delivery: 'residual', controller, outsideArea: 'apply' },
    });
    const client = await net.at(41.8);
    await client.observed(2);
    client.socket.write(gga(42, LON));
    await net.servedBy(client, 'pale1');
    expect(net.history(client).at(-1)).toEqual(['pale1', served('pale1', [26, 299, 0])]);
  });
});

describe("on the rover's own login", () => {
  const near = { access: 'upstream' };

  test('it holds one connection at a time', async () => {
    const openAtEachDial = [];
    const net = await network({ near, refuses: () => void openAtEachDial.push(net.caster.open().length) });
    const client = await net.at(41.8, { login: 'ana:secret' });
    await client.observed(2);
    client.socket.write(gga(42, LON));
    await net.servedBy(client, 'pale1');
    expect(net.history(client)).toEqual([
      ['rios1', served('rios1', RIOS)],
      ['pale1', served('pale1', PALE)],
    ]);
    expect(net.caster.calls.map(({ head }) => head.includes(btoa('ana:secret')))).toEqual([true, true]);
    expect(openAtEachDial).toEqual([1, 1]);
  });

  test('a caster that is slow to free the login is asked again', async () => {
    const net = await network({ near, refuses: () => net.caster.calls.length === 2 });
    const client = await net.at(41.8, { login: 'ana:secret' });
    await client.observed(2);
    client.socket.write(gga(42, LON));
    await net.servedBy(client, 'pale1');
    expect(net.dialled()).toEqual(['rios1', 'pale1', 'pale1']);
  });

  test('a base that is closed to the login is passed over', async () => {
    const net = await network({ near, refuses: (call) => call.mountpoint === 'rios1' });
    await net.servedBy(await net.at(41.8, { login: 'ana:secret' }), 'pale1');
    expect(net.dialled()).toEqual(['rios1', 'pale1']);
  });

  test('a wrong password ends the stream, and is a 401 from then on', async () => {
    const net = await network({ near, refuses: () => true });
    expect((await net.at(41.8)).status).toContain('401');
    await (await net.at(41.8, { login: 'ana:wrong' })).ended();
    expect((await net.at(41.8, { login: 'ana:wrong' })).status).toContain('401');
    expect(net.dialled()).toHaveLength(3);
  });
});

test('a reload keeps the rovers of an unchanged mountpoint, and ends those of a changed one', async () => {
  const net = await network();
  const [client, unlocated] = [await net.at(41.8), await net.rover('NEAR')];
  await client.observed(2);
  await net.reload({});
  await client.observed(client.observations.length + 4);
  await net.reload({ mountpoints: [mountpoint('NEAR', { nearest: '*1', frame: 'none' })] });
  await Promise.all([client.ended(), unlocated.ended()]);
  expect(net.history(client)).toEqual([['rios1', served('rios1', RIOS)]]);
});

test.each([
  [{ nearest: '*1', source: 'rios1' }, '"source" is for one source'],
  [{ nearest: '*1', station: 'RIOS' }, '"station" is for one source'],
  [{ nearest: '*1', name: 'N*' }, 'has one name'],
  [{ maxDistance: 20 }, 'would do nothing without "nearest"'],
  [{ nearest: '*1', maxDistance: 30000 }, 'must be in kilometres'],
])('%o is refused', async (settings, why) => {
  await expect(runProxy({ mountpoints: [mountpoint('NEAR', settings)] })).rejects.toThrow(why);
});
