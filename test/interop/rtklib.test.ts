import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { cli, serve, start } from '../support/cli.ts';
import { folderWith, frameWith, worst } from '../support/files.ts';
import { freePort, ICY, listening, mockCaster, rover, until } from '../support/net.ts';
import { mountpoint, runProxy } from '../support/proxy.ts';
import { BASE, cut, epoch, isStation, plus, positionOf, RIOS, station, textMessage, typeOf } from '../support/rtcm.ts';
import { cct, data, goodFramesIn, mm, program, quantile, report, run } from './tools.ts';

const isDropped = (frame) =>
  /^(102[1-7]|130[0-2]|4094)$/.test(typeOf(frame)) || frame.toString('hex', 3, 6) === 'fe8000';
const isEquipment = (frame) => /^(100[78]|1033|1230)$/.test(typeOf(frame));
const isHarmless = (frame) => isEquipment(frame) || /^(101[39]|102[09]|104[1-6]|4072)$/.test(typeOf(frame));

/** Fixed solutions by epoch. */
function solve(base, files) {
  const lines = run('rnx2rtkp', ['-p', '2', '-f', '2', '-m', '15', '-e', '-r', ...base.map(String), ...files]).split(
    '\n',
  );
  const rows = lines.filter((line) => /^\d/.test(line)).map((line) => line.split(/\s+/));
  const fixed = new Map(
    rows.filter((row) => row[5] === '1').map((row) => [`${row[0]} ${row[1]}`, row.slice(2, 5).map(Number)]),
  );
  return { solved: rows.length, fixed };
}

/** A Stromlo capture as RINEX. The base is where RTKLIB's own decoder finds it. */
function convert(folder, name, input) {
  const [obs, nav] = [folder.path(`${name}.obs`), folder.path(`${name}.nav`)];
  run('convbin', [...'-r rtcm3 -tr 2018/07/14 23:50:00 -v 3.03 -f 3 -od -os'.split(' '), '-o', obs, '-n', nav, input]);
  const [, position] = /(.*)APPROX POSITION XYZ/.exec(readFileSync(obs, 'latin1'));
  return { obs, nav, position: position.trim().split(/\s+/).map(Number) };
}

const movesBetween = (before, after) =>
  [...after.fixed].flatMap(([time, position]) =>
    before.fixed.has(time) ? [position.map((value, axis) => value - before.fixed.get(time)[axis])] : [],
  );

/** Plays a capture and a last text message through the proxy, and gives what came before that. */
async function through(bytes, settings) {
  const last = textMessage('the end');
  const proxy = await runProxy({
    mountpoints: [mountpoint('rios1', { station: 'RIOS', outsideArea: 'apply' })],
    ...settings,
  });
  const client = await proxy.rover('rios1', { version: 2 });
  proxy.caster.send(bytes, Buffer.alloc(1100), last);
  await until(() => client.body.includes(last));
  return client.frames.slice(0, -1);
}

test.each(readdirSync(data('rtcm')).filter((name) => !/rtcm2|chunked|1300/.test(name)))(
  '%s goes through the running proxy, whole from its first base on',
  async (name) => {
    const bytes = readFileSync(data(`rtcm/${name}`));
    const sent = goodFramesIn(bytes).filter((frame) => !isDropped(frame));
    const received = await through(bytes);
    const firstBase = (frames) => frames.findIndex((frame) => [1005, 1006].includes(typeOf(frame)));
    const needingBase = (frames) => frames.filter((frame) => !isHarmless(frame) && !isStation(frame));
    const owed = firstBase(sent) < 0 ? [] : needingBase(sent.slice(firstBase(sent)));
    const stations = (frames, move) =>
      new Set(frames.filter(isStation).map((frame) => `${typeOf(frame)} ${plus(positionOf(frame), move)}`));

    const sentOnce = (frames) => frames.filter((frame) => isHarmless(frame) && !isEquipment(frame));
    expect(sentOnce(received)).toEqual(sentOnce(sent));
    // The antenna and receiver messages are repeated with a rover's first bases.
    const equipment = (frames) => frames.filter(isEquipment).map((frame) => frame.toString('hex'));
    expect(new Set(equipment(received))).toEqual(new Set(equipment(sent)));
    expect(equipment(received).length).toBeGreaterThanOrEqual(equipment(sent).length);
    expect(stations(received, [0, 0, 0])).toEqual(stations(sent, RIOS));
    expect(needingBase(firstBase(received) < 0 ? received : received.slice(0, firstBase(received)))).toEqual([]);
    // The epoch that the first base comes in goes too, so there may be a few more.
    const served = needingBase(received);
    expect(served).toEqual(served.length > 0 ? needingBase(sent).slice(-served.length) : []);
    expect(served.length).toBeGreaterThanOrEqual(owed.length);
  },
);

test('the real SSR stream is refused by name and unlisted, and its 1302 without DF569 is read', async () => {
  const path = data('rtcm/pyrtcm-NTRIP-1300-1302.log');
  const answer = (call) => call.send(ICY, readFileSync(path));
  const { rover, caster, logged } = await runProxy({ caster: { answer } });
  // The service sends its clocks every 5 s.
  const timer = setInterval(() => caster.send(readFileSync(path)), 5000);
  onTestFinished(() => clearInterval(timer));
  // Nothing but the empty messages that keep a waiting rover on the line.
  expect((await (await rover('rios1')).ended()).body.toString('hex')).toMatch(/^(d3000047ea4b)*$/);
  expect(logged(/rover left: the stream is SSR/)).toHaveLength(1);
  expect((await (await rover('')).ended()).text).not.toContain('rios1');
  const { transformations } = JSON.parse((await cli(['inspect', path, '--json'])).stdout);
  expect(transformations).toMatchObject([
    { name: 'ETRF2000', epochYear: 2015 },
    { name: 'ETRF2000(2015)', plate: 7 },
  ]);
});

test('a real stream is served by a frame that lists its marker, though its 1032 has no antenna height', async () => {
  // The capture's antenna, less its 0.06 m, by cct.
  const [marker] = cct(
    ['+inv +proj=topocentric +ellps=GRS80 +X_0=4848800.4416 +Y_0=-261769.6524 +Z_0=4123001.1126'],
    [[0, 0, -0.06]],
  );
  const knownStations = { positions: { YEBE: { source: marker, target: plus(marker, [0, 0.03, 0]) } } };
  const files = { f: frameWith([{ translation: { xyz: [0, 0.03, 0] } }], { knownStations }) };
  const received = await through(readFileSync(data('rtcm/swift-1012_first.rtcm')), {
    files,
    mountpoints: [mountpoint('rios1', { frame: 'f' })],
  });
  // Three of its 148 epochs come before the first 1006.
  expect(received.filter((frame) => typeOf(frame) === 1004)).toHaveLength(145);
});

test('the chunked capture is de-chunked before it is framed', async () => {
  const answer = (call) =>
    call.send(
      'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n',
      readFileSync(data('rtcm/pygnssutils-ntrip_chunked.bin')),
    );
  const mountpoints = [mountpoint('rios1', { frame: 'none' })];
  const client = await (await runProxy({ caster: { answer }, mountpoints })).rover('rios1');
  // The counts and the position are those listed with the capture.
  expect(await client.received(109)).toHaveLength(109);
  expect(client.bases).toEqual(Array(3).fill([38119656701, -1758000708, 50936155606]));
});

test('the RTCM 2 capture is refused by name', async () => {
  const path = data('rtcm/rtklib-testglo.rtcm2');
  for (const settings of [
    { caster: { answer: (call) => call.send(ICY, readFileSync(path)) } },
    { upstream: { url: `file:${path}` } },
  ]) {
    const { rover, logged } = await runProxy({ ...settings, mountpoints: [mountpoint('rios1')] });
    expect((await (await rover('rios1')).ended()).body).toHaveLength(0);
    expect(logged(/the stream is RTCM 2, not RTCM 3/).length).toBeGreaterThan(0);
  }
  expect(await cli(['rewrite', '--frame', 'itacyl07', path])).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('RTCM 2'),
  });
});

test.each([
  ['ergnss-tr.ign.es_2102.txt', 255],
  ['gpsd-sapos-2017.log', 3],
  ['snip-excerpt.txt', 77],
])('the sourcetable %s is served', async (name, count) => {
  const rows = readFileSync(data(`sourcetables/${name}`), 'latin1')
    .split(/\r?\n/)
    .filter((line) => /^(STR|NET|CAS);/.test(line));
  const served = (await (await (await runProxy({ caster: { rows } })).rover('')).ended()).text
    .split('\r\n')
    .filter((line) => line.startsWith('STR;'));
  expect(served.map((line) => line.split(';').length)).toEqual(Array(count).fill(19));
});

test('str2str works as the upstream caster', async () => {
  const [source, port] = [await mockCaster(), await freePort()];
  start(program('str2str'), ['-in', `${source.url}/raw`, '-out', `ntripc://ana:secret@:${port}/rios1`]);
  await until(() => source.calls[0]);
  const proxy = await serve(['--upstream', `ntrip://127.0.0.1:${port}`, '--frame', 'itacyl07', '--listen', '0']);
  const client = await rover(proxy.port, 'rios1', { login: 'ana:secret' });
  await until(() => source.send(station(), epoch(1)) && client.bases.length > 0);
  expect(client.bases[0]).toEqual(plus(BASE, RIOS));
  expect((await rover(proxy.port, 'rios1', { login: 'ana:wrong' })).status).toMatch(/401/);
});

test('str2str receives a published stream, and decodes the legacy base from it', async () => {
  // This str2str has no caster input. It listens on a bare port, relays our ICY back, and re-encodes what it decodes.
  const decoded = [];
  const answering = await listening(
    createServer((socket) => socket.on('data', (bytes) => decoded.push(bytes)) && decoded.push(socket)),
  );
  const port = await freePort();
  start(program('str2str'), [
    '-in',
    `tcpsvr://:${port}#rtcm3`,
    '-out',
    `tcpcli://127.0.0.1:${answering.port}#rtcm3`,
    '-msg',
    '1005(1),1077',
    '-b',
    '1',
  ]);
  const { caster, status } = await runProxy({
    publish: [{ mountpoint: 'rios1', url: `ntrip://127.0.0.1:${port}/OLD`, password: 'secret' }],
  });
  const relay = await until(() => decoded.shift());
  const bases = () => goodFramesIn(Buffer.concat(decoded)).filter(isStation).map(positionOf);
  await until(async () => {
    caster.send(station(), epoch(1));
    if ((await status()).publish[0].state === 'connecting') relay.write(ICY);
    return bases().some((base) => base[0] !== 0);
  });
  expect(bases().at(-1)).toEqual(plus(BASE, RIOS));
});

test('a real rover, solved against what str2str pulled through the proxy, moves by the translation of RIOS', async () => {
  const folder = folderWith();
  const original = data('rtk/stromlo/week-rollover-STR24.rtcm3');
  const last = goodFramesIn(readFileSync(original)).findLast((frame) => typeOf(frame) === 1074);
  const settings = {
    listen: { port: 0 },
    upstreams: { up: { url: `file:${original}`, speed: 100 } },
    mountpoints: [mountpoint('rios1', { outsideArea: 'apply' })],
  };
  const proxy = await serve(['--config', folder.write('c.yaml', settings)]);
  const puller = start(program('str2str'), ['-in', `ntrip://127.0.0.1:${proxy.port}/rios1`]);
  await until(() => puller.bytes.includes(last), 90_000);
  const arrived = folder.write('arrived.rtcm3', puller.bytes.subarray(0, puller.bytes.indexOf(last) + last.length));

  const field = convert(folder, 'rover', data('rtk/stromlo/week-rollover-STR17.rtcm3'));
  const [before, after] = [convert(folder, 'direct', original), convert(folder, 'proxied', arrived)].map((base) =>
    solve(base.position, [field.obs, base.obs, base.nav, field.nav]),
  );
  const moves = movesBetween(before, after);
  expect(moves.length).toBeGreaterThan(570);
  const means = [0, 1, 2].map((axis) => moves.reduce((sum, move) => sum + move[axis], 0) / moves.length);
  const worstM = Math.max(...moves.map((move) => worst(move, [-0.003, -0.035, -0.013])));
  report(
    `Stromlo: ${before.fixed.size}/${before.solved} fixed directly, ${after.fixed.size}/${after.solved} through the proxy; mean move ${means.map((value) => mm(value, 2)).join(', ')}; worst ${mm(worstM)}`,
  );
  expect(before.fixed.size).toBeGreaterThan(570);
  expect([after.fixed.size, after.solved]).toEqual([before.fixed.size, before.solved]);
  expect(worstM).toBeLessThan(0.0005);
});

test('a base that str2str pushes gives fixes in two frames at once, and with constellations dropped', async () => {
  const folder = folderWith();
  const original = data('rtk/stromlo/week-rollover-STR24.rtcm3');
  const legacy = { source: 'STR2', station: 'RIOS', outsideArea: 'apply' };
  const proxy = await runProxy({
    upstreams: { up: { receive: [{ mountpoint: 'STR2', password: 'roof' }] } },
    mountpoints: [
      mountpoint('STR2', { frame: 'none' }),
      mountpoint('OLD', legacy),
      mountpoint('LEAN', { ...legacy, drop: '1081-1137' }),
    ],
  });
  const receivers = [];
  const receiver = await listening(createServer((socket) => receivers.push(socket)));
  start(program('str2str'), [
    '-in',
    `tcpcli://127.0.0.1:${receiver.port}`,
    '-out',
    `ntrips://:roof@127.0.0.1:${proxy.port}/STR2`,
  ]);
  await until(() => receivers.length > 0 && proxy.logged(/base connected/).length > 0);
  const clients = await Promise.all(['STR2', 'OLD', 'LEAN'].map((name) => proxy.rover(name)));
  // str2str throws away what it reads until it has seen the answer.
  await until(() => receivers[0].write(textMessage('ready')) && clients[0].frames.length > 0);
  const last = textMessage('the end');
  const counts = proxy.service.proxy.context.counters.upstream('up');
  // It also loses what comes faster than it can send.
  for (const piece of cut(Buffer.concat([readFileSync(original), Buffer.alloc(1100), last]), [8000])) {
    const awaited = counts.receivedBytes + piece.length;
    receivers[0].write(piece);
    await until(() => counts.receivedBytes >= awaited);
  }
  await until(() => clients.every((client) => client.body.includes(last)));

  const field = convert(folder, 'rover', data('rtk/stromlo/week-rollover-STR17.rtcm3'));
  const [now, old, lean] = clients.map((client, index) => {
    const base = convert(folder, `base${index}`, folder.write(`${index}.rtcm3`, client.body));
    return solve(base.position, [field.obs, base.obs, base.nav, field.nav]);
  });
  const translation = [-0.003, -0.035, -0.013];
  const leanMove = [0, 1, 2].map((axis) =>
    quantile(
      movesBetween(now, lean).map((move) => move[axis]),
      0.5,
    ),
  );
  report(
    `pushed: ${now.fixed.size}, ${old.fixed.size} and, on GPS alone, ${lean.fixed.size} fixes, moved ${leanMove.map((value) => mm(value)).join(', ')}`,
  );
  expect(old.fixed.size).toBeGreaterThan(570);
  expect(movesBetween(now, old).length).toBeGreaterThan(570);
  expect(Math.max(...movesBetween(now, old).map((move) => worst(move, translation)))).toBeLessThan(0.0005);
  expect(new Set(clients[2].observations.map(typeOf))).toEqual(new Set([1074]));
  expect(lean.fixed.size).toBeGreaterThan(500);
  expect(worst(leanMove, translation)).toBeLessThan(0.005);
});

test('how far a base can be moved, on the real 3.3 km pair', () => {
  const base = [-3978242.4348, 3382841.1715, 3649902.7667];
  const files = ['07590920.05o', '30400920.05o', '07590920.05n'].map((name) => data(`rtk/gsi-0759-3040/${name}`));
  const horizon = `+proj=topocentric +ellps=GRS80 +X_0=${base[0]} +Y_0=${base[1]} +Z_0=${base[2]}`;
  const before = solve(base, files);
  const results = [0.022, 2.7, 5, 24, 100, 326].map((metres) => {
    const [moved] = cct([`+inv ${horizon}`], [[metres * Math.SQRT1_2, metres * Math.SQRT1_2, 0]]);
    const after = solve(
      moved.map((value) => value.toFixed(4)),
      files,
    );
    const errors = movesBetween(before, after).map((move) =>
      Math.hypot(...move.map((value, axis) => value - (moved[axis] - base[axis]))),
    );
    const errorM = quantile(errors, 0.5);
    report(
      `base moved ${metres} m north-east: ${after.solved} solved, ${after.fixed.size} of ${before.fixed.size} fixed${errors.length ? `, error ${mm(errorM)} median, ${mm(quantile(errors, 1))} largest` : ''}`,
    );
    return { solved: after.solved, fixed: after.fixed.size, errorM };
  });
  expect([before.fixed.size, results[1].fixed, results[5].solved]).toEqual([115, 115, 0]);
  expect(results[1].errorM).toBeLessThan(0.001);
});

test('RTKLIB reads a rewritten real RINEX file, and its rover follows the header', async () => {
  const [field, base, orbits] = ['07590920.05o', '30400920.05o', '07590920.05n'].map((name) =>
    data(`rtk/gsi-0759-3040/${name}`),
  );
  const rewritten = folderWith().write('30400920.05o', (await cli(['rewrite', '--frame', 'itacyl07', base])).bytes);
  const options = folderWith().write('header.conf', 'ant2-postype=rinexhead\n');
  const lastFix = (file) =>
    run('rnx2rtkp', ['-k', options, '-p', '2', '-f', '2', '-m', '15', '-e', field, file, orbits])
      .trim()
      .split('\n')
      .at(-1)
      .split(/\s+/)
      .slice(2, 5);
  const [before, after] = [lastFix(base), lastFix(rewritten)];
  expect(
    worst(
      after.map((value, axis) => value - before[axis]),
      [-0.006, -0.017, -0.012],
    ),
  ).toBeLessThan(0.0005);
});
