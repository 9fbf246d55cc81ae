import { createServer } from 'node:net';
import { describe, expect, test } from 'vitest';
import { frameWith } from '../support/files.ts';
import {
  basic,
  gga,
  ICY,
  listening,
  mockCaster,
  ROWS,
  rawClient,
  row,
  sleep,
  tableReply,
  until,
} from '../support/net.ts';
import { mountpoint, runProxy } from '../support/proxy.ts';
import {
  antenna,
  BASE,
  bare,
  CMR,
  epoch,
  message,
  NETWORK,
  observation,
  PALE,
  placeAt,
  plus,
  RIOS,
  seal,
  station,
  typeOf,
} from '../support/rtcm.ts';

const withBase = { answer: (call) => call.send(ICY, station()) };

describe('the stream', () => {
  test.each([1, 2])('each kind of message is treated as documented, for an NTRIP %i rover', async (version) => {
    const { caster, rover, logged, stateOf } = await runProxy();
    const client = await rover('rios1', { version });
    const stations = (position) => [
      station(position),
      station(position, { type: 1006, trailing: [1, 2] }),
      station(position, { type: 1032 }),
    ];
    const untouched = [...epoch(1), bare(1019), bare(1030), bare(4001)];
    const dropped = [seal(station().subarray(3, 12)), bare(1021), bare(1302), bare(1060), bare(4072), '$GPGSV*55\r\n'];
    caster.send(stations(BASE), dropped, seal([]), untouched);
    expect(await client.received(8)).toEqual([...stations(plus(BASE, RIOS)), ...untouched]);
    expect(client.body.includes(Buffer.concat([seal([]), ...untouched]))).toBe(true);
    expect((await stateOf('rios1')).warnings.join()).toMatch(
      /too short.*1060, which is SSR.*4072, which carries.*4001 is unknown/,
    );
    expect(logged(/transformation messages/)).toHaveLength(1);
    expect(logged(/applying the station RIOS translation.*rios1 is a single base/)).toHaveLength(1);
  });

  test.each([
    ['a listed station, in any case', 'pale1', {}, 0, PALE],
    ['a station that is not listed', 'zzzz1', {}, 0, NETWORK],
    ['a network solution named like a station', 'RIOS_VRS', {}, 0, NETWORK],
    ['the same, asked for in another case', 'rios_vrs', {}, 0, NETWORK],
    ['a computed base named like a station', 'rios1', {}, 1, NETWORK],
    ['a stated station', 'pale1', { station: 'rios' }, 0, RIOS],
  ])('%s takes the right translation', async (_, source, settings, computed, translation) => {
    const caster = {
      rows: [...ROWS, row('RIOS_VRS', { solution: 1 })],
      answer: (call) => call.send(ICY, station(BASE, { computed })),
    };
    const { rover } = await runProxy({ caster, mountpoints: [mountpoint('M', { source, ...settings })] });
    expect(await (await rover('M')).based()).toEqual([plus(BASE, translation)]);
  });

  test.each([
    ['comes late', () => sleep(3500)],
    ["is shown to the rover's login only", (call) => call.head.includes('Authorization') || Promise.reject()],
  ])('a network solution whose row %s never gets a station translation', async (_, isListed) => {
    const onTable = async (call) =>
      call.socket.end(
        tableReply(
          await Promise.resolve(isListed(call)).then(
            () => [row('RIOS_MAC', { solution: 1 })],
            () => [],
          ),
        ),
      );
    const { rover } = await runProxy({
      caster: { ...withBase, onTable },
      mountpoints: [mountpoint('*', { access: 'upstream' })],
    });
    expect(await (await rover('RIOS_MAC', { login: 'ana:x' })).based()).toEqual([plus(BASE, NETWORK)]);
  });

  test('a stream that has been through a proxy is not transformed again', async () => {
    const rows = [...ROWS, row('OLD'), `${row('chained')}frame ITACYL07 (itacyl07, shift)`];
    const { rover, reload, caster } = await runProxy({ caster: { rows } });
    await reload({ publish: [{ mountpoint: 'rios1', url: `${caster.url}/OLD`, password: 'x' }] });
    for (const name of ['OLD', 'chained', 'CHAINED'])
      expect((await (await rover(name, { version: 2 })).ended()).text).toMatch(/404.*transformed twice/s);
    expect((await (await rover('')).ended()).text).not.toMatch(/OLD|chained/);
  });

  test.each([
    ['comes late', () => sleep(2000).then(() => true)],
    ["is shown to the rover's login only", (call) => call.head.includes('Authorization')],
  ])('a transformed stream whose row %s gives no base, and then is refused', async (_, isListed) => {
    const rows = [`${row('chained')}frame ITACYL07 (itacyl07, shift)`];
    const onTable = async (call) => call.socket.end(tableReply((await isListed(call)) ? rows : []));
    const { rover } = await runProxy({
      caster: { ...withBase, onTable },
      mountpoints: [mountpoint('*', { access: 'upstream' })],
    });
    const ask = async () => (await rover('chained', { version: 2, login: 'ana:x' })).ended();
    const first = await ask();
    expect([first.status, first.frames]).toEqual(['HTTP/1.1 200 OK', []]);
    expect((await ask()).text).toMatch(/404.*transformed twice/s);
  });

  test('a mountpoint that joins a running stream goes by a row that has come since', async () => {
    const onTable = (call) => sleep(2000).then(() => call.socket.end(tableReply([row('RIOS_MAC', { solution: 1 })])));
    const shared = { source: 'RIOS_MAC', share: true };
    const { rover } = await runProxy({
      caster: { ...withBase, onTable },
      mountpoints: [mountpoint('NEW', { ...shared, frame: 'none' }), mountpoint('OLD', shared)],
    });
    await (await rover('NEW')).based();
    await (await rover('')).ended();
    expect(await (await rover('OLD')).based()).toEqual([plus(BASE, NETWORK)]);
  });

  test('a mountpoint that joins a running stream reads its 1032 before its virtual base', async () => {
    const [old, virtual] = [plus(BASE, [300, 0, 0]), plus(BASE, [0, 1e7, 0])];
    const [source, target] = [BASE, old].map((position) => position.map((units) => units / 1e4));
    const knownStations = { positions: { ALFA: { source, target } } };
    const { rover } = await runProxy({
      files: { 'f.yaml': frameWith([{ translation: { xyz: [0.03, 0, 0] } }], { knownStations }) },
      caster: { answer: (call) => call.send(ICY, station(virtual, { computed: 1 }), station(old, { type: 1032 })) },
      mountpoints: [
        mountpoint('NEW', { source: 'rios1', frame: 'none' }),
        mountpoint('OLD', { source: 'rios1', frame: 'f.yaml' }),
      ],
    });
    await (await rover('NEW')).based(2);
    expect(await (await rover('OLD')).based(2)).toEqual([virtual, old]);
  });

  test("another letter case does not get round a mountpoint's frame", async () => {
    const { rover } = await runProxy({ mountpoints: [mountpoint('rios1'), mountpoint('*', { frame: 'none' })] });
    expect((await rover('RIOS1', { version: 2 })).status).toMatch(/404/);
  });

  test('a station with its own translation is withheld under a delivery that would miss it', async () => {
    const { rover, stateOf } = await runProxy({
      caster: withBase,
      mountpoints: [mountpoint('rios1', { delivery: 'broadcast' })],
    });
    const client = await rover('rios1', { after: gga(41.9, -5) });
    await until(async () => /would miss by 18.3 mm: use shift/.test((await stateOf('rios1')).detail));
    expect(client.bases).toEqual([]);
  });

  test('a shift that differs from place to place comes with a warning', async () => {
    const helmert = {
      convention: 'position-vector',
      translation: [0, 0, 0],
      scale: 5,
      rotationPoint: BASE.map((units) => units / 1e4 + 1),
    };
    const { rover, logged } = await runProxy({
      caster: withBase,
      files: { f: frameWith([{ helmert }]) },
      mountpoints: [mountpoint('*', { frame: 'f' })],
    });
    await (await rover('rios1')).based();
    expect(logged(/50.0 mm off 10 km away/)).toHaveLength(1);
  });

  test('one source is served in several frames over one connection, which closes after the last rover', async () => {
    const mountpoints = [mountpoint('*_07', { source: '*' }), mountpoint('RAW', { source: 'rios1', frame: 'none' })];
    const { caster, rover } = await runProxy({ caster: withBase, mountpoints, timeouts: { linger: 0.3 } });
    expect(caster.dials).toBe(0);
    const clients = [await rover('rios1_07'), await rover('RAW', { version: 2 })];
    caster.send(message([[12, 1021]]));
    expect(await clients[0].based()).toEqual([plus(BASE, RIOS)]);
    expect(await clients[1].received(2)).toEqual([station(), message([[12, 1021]])]);
    for (const client of clients) client.socket.resetAndDestroy();
    await until(() => caster.open().length === 0);
    expect(caster.calls).toHaveLength(1);
  });

  test('a joining rover gets the station at once and with the next two epochs', async () => {
    const { caster, rover } = await runProxy({ caster: withBase });
    await (await rover('rios1')).based();
    const late = await rover('rios1');
    await late.based();
    for (const second of [1, 2, 3]) {
      caster.send(epoch(second));
      await until(() => late.frames.at(-1).equals(epoch(second)[1]));
    }
    expect(late.frames.map(typeOf)).toEqual([1005, 1005, 1077, 1097, 1005, 1077, 1097, 1077, 1097]);
    expect(late.bases).toEqual(Array(3).fill(plus(BASE, RIOS)));
  });

  test('an epoch that never ends is still passed on', async () => {
    const { caster, rover } = await runProxy();
    const client = await rover('rios1');
    caster.send('\xd3\x03\xff', station(), observation(1, { more: 1 }));
    expect(await client.observed(1)).toEqual([observation(1, { more: 1 })]);
  });

  test('a base that would move too far withholds the whole stream, and a new rover is told why', async () => {
    const { caster, rover, stateOf } = await runProxy({ mountpoints: [mountpoint('rios1', { maxShift: 0.03 })] });
    const client = await rover('rios1');
    caster.send(station(), epoch(1));
    await until(async () => (await stateOf('rios1')).state === 'withheld');
    expect((await (await rover('rios1')).ended()).text).toMatch(/503.*beyond maxShift.*residual or broadcast/s);
    expect(client.frames).toEqual([]);
  });

  test('another format is refused by name, and leaves the sourcetable', async () => {
    const { rover, logged } = await runProxy({ caster: { answer: (call) => call.send(ICY, CMR) } });
    expect((await (await rover('rios1')).ended()).body).toHaveLength(0);
    expect(logged(/CMR, not RTCM 3/).length).toBeGreaterThan(0);
    expect((await (await rover('rios1')).ended()).text).toMatch(/503.*CMR/s);
    expect((await (await rover('')).ended()).text).not.toContain('rios1');
  });
});

describe('replies to rovers', () => {
  test('version 1 gets ICY alone, and version 2 its headers in the usual case', async () => {
    const { rover } = await runProxy();
    expect((await rover('rios1')).text).toBe('ICY 200 OK\r\n\r\n');
    const lines = [
      'HTTP/1.1 200 OK',
      'Ntrip-Version: Ntrip/2.0',
      'Content-Type: gnss/data',
      'Transfer-Encoding: chunked',
    ];
    expect((await rover('rios1', { version: 2 })).head.split('\r\n')).toEqual(expect.arrayContaining(lines));
  });

  test('a rover that half-closes keeps its stream', async () => {
    const { caster, rover } = await runProxy();
    const client = await rover('rios1');
    client.socket.end();
    // The empty message by which the proxy finds out whether it has left.
    await until(() => client.keepAlives > 0);
    caster.send(station(), epoch(1));
    expect(await client.observed(2)).toEqual(epoch(1));
  });

  test('an unknown mountpoint gets the table in version 1 and 404 in version 2', async () => {
    const { rover } = await runProxy({ caster: { answer: (call) => call.socket.end(tableReply(ROWS)) } });
    expect((await (await rover('nope')).ended()).text).toMatch(/^SOURCETABLE 200 OK.*STR;rios1/s);
    expect((await rover('nope', { version: 2 })).status).toBe('HTTP/1.1 404 Not Found');
    // The table lists this one, so its absence is an outage and the rover should keep trying.
    expect((await rover('rios1')).status).toBe('HTTP/1.0 503 Service Unavailable');
  });

  test('the table is cached, cut to what is served, and names the frame', async () => {
    const rows = [
      'CAS;elsewhere;2101',
      'NET;NET;Us',
      'NET;OTHER;Them',
      row('rios1', { details: '1005,1021,1077' }).replace('Place', 'R\xedos'),
      row('old1', { format: 'RTCM 2.3', details: '1(1),3(10)' }),
      row('x2'),
    ];
    const { caster, rover, port } = await runProxy({
      caster: { rows },
      mountpoints: [mountpoint('*_07', { source: '*1' })],
    });
    const table = await (await rover('', { version: 2 })).ended();
    expect(table.head).toContain('Content-Type: gnss/sourcetable');
    expect(table.head).toContain(`Content-Length: ${table.body.length}\r\n`);
    expect(table.body.toString('latin1').split('\r\n')).toEqual([
      'NET;NET;Us',
      'STR;rios_07;R\xedos [ITACYL07];RTCM 3.2;1005,1077;2;GPS;NET;ESP;41.88;-5.04;0;0;gen;none;N;N;2400;frame ITACYL07 (itacyl07, shift)',
      'ENDSOURCETABLE',
      '',
    ]);
    expect((await rawClient(port, 'GET / HTTP/1.0\r\nUser-Agent: Arduino\r\n').ended()).body).toEqual(table.body);
    expect(caster.tableCalls).toHaveLength(1);
  });
});

describe('logins and positions', () => {
  const mirror = [mountpoint('*', { access: 'upstream' })];

  test("each rover's own login goes up on a connection of its own, and a refusal comes back", async () => {
    const answer = (call) =>
      call.head.includes(basic('ana:ñ:1')) ? call.send(ICY) : call.socket.end('HTTP/1.0 401 Unauthorized\r\n\r\n');
    const { caster, rover, logs } = await runProxy({
      caster: { answer },
      mountpoints: mirror,
      upstream: { username: 'op', password: 'operator-secret' },
    });
    for (const _ of [1, 2]) expect((await rover('rios1', { login: 'ana:ñ:1' })).status).toBe('ICY 200 OK');
    for (const login of ['eve:guess', undefined]) {
      expect((await rover('rios1', { login })).head).toMatch(/401 Unauthorized.*WWW-Authenticate: Basic/s);
    }
    expect(caster.open()).toHaveLength(2);
    expect(caster.calls.some((call) => call.head.includes(basic('op:operator-secret')))).toBe(false);
    expect(JSON.stringify(logs)).not.toMatch(/operator-secret|guess|ñ:1/);
  });

  test("the operator's login goes up in a full head, and its refusal is no fault of the rover's", async () => {
    const answer = (call) => call.socket.end('HTTP/1.0 401 Unauthorized\r\n\r\n');
    const { caster, rover, stateOf } = await runProxy({
      caster: { answer },
      upstream: { username: 'op', password: '007' },
    });
    expect((await rover('rios1', { login: 'ana:x' })).status).toMatch(/503/);
    for (const { head } of [caster.calls[0], caster.tableCalls[0]]) {
      expect(head).toMatch(/\r\nHost: 127.0.0.1:\d+\r\n.*User-Agent: NTRIP /s);
      expect(head).toContain(basic('op:007'));
    }
    expect((await stateOf('rios1')).state).toBe('login refused');
  });

  test('each VRS rover has its own connection, and only its GGA goes up', async () => {
    const { caster, rover, stateOf } = await runProxy();
    const [first, second, third] = [gga(41, -4), gga(42, -5), gga(43, -6)];
    const late = await rover('VRS');
    expect((await stateOf('VRS')).state).toBe('waiting for a position');
    late.socket.write(`junk\r\n$GPGSV,1*00\r\n${gga(40, -3, 0, 0)}${first}`);
    await rover('VRS', { after: second });
    await rover('VRS', { version: 2, headers: [`Ntrip-GGA: ${third.trim()}`] });
    await until(() => caster.calls.length === 3 && caster.calls.every((call) => call.input));
    expect(caster.calls.map((call) => call.input)).toEqual([first, second, third]);
  });

  test('a VRS rover that leaves without a position frees its upstream login within seconds', async () => {
    const { caster, rover } = await runProxy();
    (await rover('VRS')).socket.end();
    await until(() => caster.open().length === 0);
    expect(caster.calls).toHaveLength(1);
  });

  test('a request that ends in a GGA instead of a blank line is served', async () => {
    const { caster, port } = await runProxy();
    expect((await rawClient(port, `GET /VRS HTTP/1.0\r\n${gga(41, -4)}`).answered()).status).toBe('ICY 200 OK');
    expect(await until(() => caster.calls[0].input)).toBe(gga(41, -4));
  });

  test('the latest GGA goes up again after a reconnect', async () => {
    const { caster, rover } = await runProxy();
    await rover('VRS', { after: gga(41, -4) });
    await until(() => caster.calls[0].input);
    caster.calls[0].socket.destroy();
    expect(await until(() => caster.calls[1]?.input)).toBe(gga(41, -4));
  });

  test.each([
    ['a source that no table lists is not shared', 'hidden', {}, 2],
    ['share: false overrides the table', 'rios1', { share: false }, 2],
    ['share: true overrides the table', 'VRS', { share: true }, 1],
  ])('%s', async (_, name, settings, connections) => {
    const { caster, rover } = await runProxy({ mountpoints: [mountpoint(name, settings)] });
    await Promise.all([rover(name, { after: gga(10, 10) }), rover(name, { after: gga(10, 10) })]);
    await until(() => caster.calls[0].input);
    expect(caster.calls).toHaveLength(connections);
    // A shared stream is steered by its row's position, never by a rover's.
    expect(caster.calls[0].input).toContain(connections === 1 ? '4152.8000000,N,00502.4000000,W' : '1000.00000000,N');
  });
});

describe('other upstreams', () => {
  test('a caster that hangs up on version 2 is asked in version 1', async () => {
    const onlyOne = (reply) => (call) => (call.head.includes('HTTP/1.0') ? call.send(reply) : call.socket.destroy());
    const { rover } = await runProxy({
      caster: { answer: onlyOne([ICY, station()]), onTable: onlyOne(tableReply(ROWS)) },
    });
    expect(await (await rover('rios1')).based()).toEqual([plus(BASE, RIOS)]);
  });

  test('a stated version is the only one used', async () => {
    const { caster, rover } = await runProxy({ upstream: { version: 1 } });
    await rover('rios1');
    expect(caster.calls[0].head).toMatch(/^GET \/rios1 HTTP\/1.0\r\n(?!.*Ntrip-Version)/s);
  });

  test("a receiver's port is opened once for all its mountpoints", async () => {
    let connections = 0;
    const { port } = await listening(createServer((socket) => socket.write(station(), () => connections++)));
    const { rover } = await runProxy({
      upstream: { url: `tcp://127.0.0.1:${port}` },
      mountpoints: [mountpoint('RIOS'), mountpoint('PALE')],
    });
    expect(await (await rover('RIOS')).based()).toEqual([plus(BASE, RIOS)]);
    expect(await (await rover('PALE')).based()).toEqual([plus(BASE, PALE)]);
    expect(connections).toBe(1);
  });

  test('a recording is played from its start, no faster than its time tags', async () => {
    const files = { 'base.rtcm3': Buffer.concat([station(), ...epoch(1), ...epoch(2), ...epoch(11)]) };
    const { rover } = await runProxy({
      files,
      upstream: { url: 'file:base.rtcm3' },
      mountpoints: [mountpoint('RIOS')],
    });
    const client = await rover('RIOS');
    await client.observed(4);
    await sleep(300);
    expect([client.bases[0], client.observations]).toEqual([plus(BASE, RIOS), [...epoch(1), ...epoch(2)]]);
  });
});

describe('never worse than the caster', () => {
  test('a rover that closes on a withheld stream frees its session and its login', async () => {
    const { rover, caster, status } = await runProxy({
      caster: withBase,
      mountpoints: [mountpoint('rios1', { maxShift: 0.03, access: 'upstream' })],
    });
    (await rover('rios1', { login: 'ana:x' })).socket.destroy();
    await until(async () => caster.open().length === 0 && (await status()).roverCount === 0);
    expect(caster.calls).toHaveLength(1);
  });

  test('a base that only ever sends 0, 0, 0 is shown and counted as unserved', async () => {
    const { rover, stateOf, metrics } = await runProxy({
      caster: { answer: (call) => call.send(ICY, station([0, 0, 0]), epoch(1)) },
    });
    await rover('rios1');
    await until(async () => /off the Earth's surface/.test((await stateOf('rios1')).detail));
    expect(await metrics()).toContain('ntrip_reframe_rovers_unserved 1');
  });

  test('a sourcetable with no blank line before its rows is served', async () => {
    const onTable = (call) => call.socket.end(`HTTP/1.1 200 OK\r\nServer: x\r\n${ROWS[0]}\r\nENDSOURCETABLE\r\n`);
    expect((await (await (await runProxy({ caster: { onTable } })).rover('')).ended()).text).toContain('STR;rios1;');
  });

  test('a caster that answers a source with a bare HTTP status is published to', async () => {
    const target = await mockCaster({ answer: (call) => call.send('HTTP/1.1 200 OK\r\n') });
    await runProxy({
      caster: withBase,
      publish: [{ mountpoint: 'rios1', url: target.url, username: 'me', password: 'x' }],
    });
    expect(await until(() => target.calls[0]?.input)).toContain(station(plus(BASE, RIOS)).toString('latin1'));
  });

  test.each([
    ['{"REF":{"NAME":"ETRF2000","EPOCH":2010}}', ''],
    ['roof, {"REF":{"NAME":"ETRF2000"}}', ', roof'],
    ['roof, in itacyl08', ', roof'],
    ['frame ITACYL08 (other, shift), roof', ', roof'],
  ])("a row that ends in %s loses the upstream's word on its frame, but for frame: none", async (misc, kept) => {
    const mountpoints = [mountpoint('rios1'), mountpoint('RAW', { source: 'rios1', frame: 'none' })];
    const { rover } = await runProxy({ caster: { rows: [row('rios1') + misc] }, mountpoints });
    expect((await (await rover('')).ended()).text.match(/frame .*/g)).toEqual([
      `frame ITACYL07 (itacyl07, shift)${kept}`,
      `frame none (unchanged), ${misc}`,
    ]);
  });

  test('a hand-over on a nearest-base mountpoint is an event, and no jump', async () => {
    const { rover, caster, status } = await runProxy({ caster: { ...withBase, rows: [row('NEAR', { nmea: 1 })] } });
    const client = await rover('NEAR', { after: gga(42, -5) });
    await client.based();
    caster.send(station(placeAt(42.28, -5.04)));
    await client.based(2);
    expect(await status()).toMatchObject({ mountpoints: [{ baseJumps: 0 }, {}], events: [{ kind: 'hand-over' }] });
  });

  test("mistyped names on a receiver's port are freed with their rovers", async () => {
    const { port } = await listening(createServer((socket) => socket.write(station())));
    const { rover, status } = await runProxy({
      upstream: { url: `tcp://127.0.0.1:${port}` },
      mountpoints: [mountpoint('*', { source: 'RIOS' })],
    });
    await rover('RIOS');
    for (let typo = 0; typo < 20; typo++) (await rover(`RIOS${typo}`)).socket.resetAndDestroy();
    await until(async () => (await status()).roverCount === 1);
    expect((await status()).mountpoints.map(({ name }) => name)).toEqual(['RIOS', '*']);
  });
});

test.each(['itacyl07', 'none'])(
  'a rover that joins a shared stream gets the antenna and biases with its base: %s',
  async (frame) => {
    const equipment = [bare(1007), bare(1008), antenna('NEW'), bare(1230)];
    const { rover, caster } = await runProxy({
      caster: { answer: (call) => call.send(ICY, station(BASE), equipment, epoch(1)) },
      mountpoints: [mountpoint('*', { frame, drop: [1007] })],
    });
    await (await rover('rios1')).observed(2);
    const joiner = await rover('rios1');
    caster.send(epoch(2));
    await joiner.observed(2);
    expect(joiner.frames.slice(-6).map(typeOf)).toEqual([1005, 1008, 1033, 1230, 1077, 1097]);
  },
);
