// The one rule where it takes real sockets and a second proxy. test/model has the histories.
import { describe, expect, test } from 'vitest';
import { frameWith } from '../support/files.ts';
import { gga, ICY, mockCaster, ROWS, row, sleep, tableReply, until } from '../support/net.ts';
import { mountpoint, runProxy } from '../support/proxy.ts';
import { BASE, bare, epoch, plus, RIOS, station } from '../support/rtcm.ts';

const withBase = { answer: (call) => call.send(ICY, station(), epoch(1)) };
const ONCE = plus(BASE, RIOS);
const urlOf = ({ port }) => `ntrip://127.0.0.1:${port}`;
const distinct = (bases) => [...new Set(bases.map(String))];

describe('another ntrip-reframe as the upstream', () => {
  test('is marked in the head of its reply', async () => {
    const { rover } = await runProxy();
    expect((await rover('rios1', { version: 2 })).head).toContain(
      '\r\nNtrip-Reframe: frame ITACYL07 (itacyl07, shift)\r\n',
    );
  });

  test.each([1, 2])(
    'is not shifted twice after a failover in NTRIP %i, and the third URL gets its turn',
    async (version) => {
      const [first, third] = [await mockCaster(withBase), await mockCaster(withBase)];
      // It lists nothing, so that only its reply and its stream can tell.
      const second = await runProxy({ caster: { ...withBase, rows: [] }, mountpoints: [mountpoint('*')] });
      const { rover, logged } = await runProxy({ upstream: { url: [first.url, urlOf(second), third.url], version } });
      const client = await rover('rios1');
      await client.observed(2);
      first.stop();
      await until(() => third.send(epoch(2)) && client.observations.length > 2);
      expect([distinct(client.bases), third.calls.length]).toEqual([[String(ONCE)], 1]);
      expect(logged(/upstream failed.*ITACYL07 already/)).toHaveLength(1);
    },
  );

  test('is refused after a reload onto it, and the refusal goes with its URL', async () => {
    const other = await runProxy({ caster: withBase });
    const { rover, reload } = await runProxy({ caster: withBase });
    const client = await rover('rios1');
    await client.based();
    await reload({ upstreams: { up: { url: urlOf(other) } } });
    expect(distinct((await client.ended()).bases)).toEqual([String(ONCE)]);
    expect((await (await rover('rios1', { version: 2 })).ended()).text).toMatch(/404.*transformed twice/s);
    await reload();
    expect(await (await rover('rios1')).based()).toEqual([ONCE]);
  });

  test('is seen through a third that changes nothing', async () => {
    const first = await runProxy({ caster: { ...withBase, rows: [] } });
    const relay = await runProxy({
      upstream: { url: urlOf(first), version: 1 },
      mountpoints: [mountpoint('*', { frame: 'none' })],
    });
    const { rover, logged } = await runProxy({ upstream: { url: urlOf(relay), version: 1 } });
    expect((await (await rover('rios1')).ended()).frames).toEqual([]);
    expect(logged(/rover left.*transformed twice/)).toHaveLength(1);
  });

  test('may lead on from the frame that it serves', async () => {
    const first = await runProxy({ caster: withBase });
    const { rover } = await runProxy({
      upstream: { url: urlOf(first) },
      files: { f: frameWith([{ translation: { xyz: [1, 0, 0] } }], { source: { name: 'ITACYL07' } }) },
      mountpoints: [mountpoint('*', { frame: 'f' })],
    });
    expect((await (await rover('rios1')).based())[0]).toEqual(plus(ONCE, [10000, 0, 0]));
  });

  test('is seen behind a caster that it publishes to, even if that hands out a stored base first', async () => {
    const target = await mockCaster();
    const publisher = await runProxy({ publish: [{ mountpoint: 'rios1', url: `${target.url}/rios1`, password: 'x' }] });
    await until(() => publisher.caster.send(station(), epoch(1)) && target.calls[0]?.input);
    const mirror = await runProxy({ upstream: { url: target.url } });
    const client = await mirror.rover('rios1');
    target.calls[1].send(station(ONCE));
    target.calls[0].socket.pipe(target.calls[1].socket);
    await until(() => publisher.caster.send(epoch(2)) && client.closed);
    expect(client.observations).toEqual([]);
  });
});

test('a rover is accepted while the sourcetable is late, and gets its base when that has come', async () => {
  const { rover, stateOf, caster } = await runProxy({ caster: { ...withBase, onTable: () => {} } });
  const client = await rover('rios1');
  await until(async () => (await stateOf('rios1')).state === 'waiting for the sourcetable');
  expect([client.status, client.frames]).toEqual(['ICY 200 OK', []]);
  caster.tableCalls[0].socket.end(tableReply(ROWS));
  expect(await client.based()).toEqual([ONCE]);
});

test('a sourcetable that fails holds nothing up', async () => {
  const { rover } = await runProxy({
    caster: { ...withBase, onTable: (call) => call.socket.end('HTTP/1.1 503 No\r\n\r\n') },
  });
  expect(await (await rover('rios1')).based()).toEqual([ONCE]);
});

test('the station that one mountpoint states is known by its row on another', async () => {
  const rows = [row('NEW1'), row('NEAR', { nmea: 1, at: [0, 0] })];
  const { rover } = await runProxy({
    caster: { ...withBase, rows },
    mountpoints: [mountpoint('NEW1', { station: 'RIOS' }), mountpoint('NEAR')],
  });
  expect(await (await rover('NEAR')).based()).toEqual([ONCE]);
});

test('a row of SSR is unlisted and refused without a dial, unless it is passed or has no frame', async () => {
  const rows = [
    row('SSR', { details: '1019,1060(5),1066(5)' }),
    row('EPH', { details: '1019(5)' }),
    row('MIXED', { details: '1005,1060,1077,4094' }),
  ];
  const { rover, caster, stateOf } = await runProxy({
    caster: { rows, answer: (call) => call.send(ICY, call.mountpoint === 'SSR' ? bare(1060) : [], bare(1019)) },
    mountpoints: [
      mountpoint('PASSED', { source: 'SSR', pass: ['1057-1068'] }),
      mountpoint('RAW', { source: 'SSR', frame: 'none' }),
      mountpoint('*'),
    ],
  });
  const listed = (await (await rover('')).ended()).text
    .match(/^STR;.*/gm)
    .map((line) => line.split(';'))
    .map((fields) => `${fields[1]} ${fields[4]}`);
  expect(listed).toEqual(['PASSED 1019,1060(5),1066(5)', 'RAW 1019,1060(5),1066(5)', 'EPH 1019(5)', 'MIXED 1005,1077']);
  expect([(await (await rover('SSR', { version: 2 })).ended()).text, caster.calls.length]).toEqual([
    expect.stringMatching(/404.*SSR/s),
    0,
  ]);
  expect(await (await rover('PASSED')).received(2)).toEqual([bare(1060), bare(1019)]);
  expect([await (await rover('EPH')).received(1), (await stateOf('EPH')).state]).toEqual([[bare(1019)], 'streaming']);
});

test.each([
  [
    'residual',
    { state: 'waiting for a position', detail: expect.stringMatching(/no position for over 0.2 s/), warning: null },
  ],
  ['broadcast', { state: 'streaming', warning: expect.stringMatching(/no position for over 0.2 s/) }],
])('under %s, a position that has grown old is shown and logged', async (delivery, shown) => {
  const controllers = { plain: { steps: [{ translation: { xyz: [0, 0, 0] } }] } };
  const { rover, caster, status, logged } = await runProxy({
    caster: withBase,
    files: { f: frameWith([{ translation: { xyz: [0, 1, 0] } }], { controllers }) },
    mountpoints: [mountpoint('rios1', { frame: 'f', delivery, maxPositionAge: 0.2 })],
  });
  await (await rover('rios1', { after: gga(42, -5) })).based();
  await sleep(250);
  await until(() => caster.send(epoch(2)) && logged(/no position for over/).length > 0);
  expect([(await status()).rovers, logged(/no position for over/).length]).toMatchObject([[shown], 1]);
});

test('a station that is withheld beside one that is served shows as a warning', async () => {
  const answer = (call) =>
    call.send(
      ICY,
      station(
        BASE.map((units) => -units),
        { id: 8 },
      ),
      station(),
      epoch(1),
    );
  const { rover, stateOf } = await runProxy({ caster: { answer } });
  await (await rover('rios1')).based();
  expect(await stateOf('rios1')).toMatchObject({
    state: 'streaming',
    warnings: [expect.stringMatching(/one station is withheld.*outside the area/)],
  });
});
