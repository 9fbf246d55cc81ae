import { Writable } from 'node:stream';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { SYSTEM_CLOCK } from '../../src/common/clock.ts';
import { CasterFailure } from '../../src/ntrip/errors.ts';
import { createLog } from '../../src/proxy/monitoring/log.ts';
import { DialLimiter } from '../../src/proxy/upstream/dial-limiter.ts';
import { GgaUplink } from '../../src/proxy/upstream/gga-uplink.ts';
import { basic, freePort, gga, ICY, mockCaster, rawClient, sleep, tableReply, until } from '../support/net.ts';
import { mountpoint, runProxy } from '../support/proxy.ts';
import { BASE, epoch, observation, plus, RIOS, station } from '../support/rtcm.ts';

describe('an upstream that fails', () => {
  test.each([
    [
      'resets in mid-frame',
      (call) => call.socket.write(epoch(1)[0].subarray(0, 9), () => call.socket.resetAndDestroy()),
      {},
    ],
    ['goes silent', () => {}, { silence: 0.8 }],
  ])(
    'when it %s, rovers stay, and nothing passes until the new connection has sent its base',
    async (_, fail, timeouts) => {
      const { caster, rover, stateOf } = await runProxy({ timeouts });
      const early = await rover('rios1');
      caster.send(station());
      await early.based();
      fail(caster.calls[0]);
      (await until(() => caster.calls[1])).send(epoch(2));
      await until(async () => (await stateOf('rios1')).state === 'waiting for the base');
      const late = await rover('rios1');
      const [sent, served] = [plus(BASE, [0, 5000, 0]), plus(BASE, plus([0, 5000, 0], RIOS))];
      caster.send(epoch(3)[0], station(sent), epoch(3)[1]);
      expect(await late.received(3)).toEqual([station(served), ...epoch(3)]);
      expect(await early.received(4)).toEqual([station(plus(BASE, RIOS)), station(served), ...epoch(3)]);
    },
  );

  test('while it is down new rovers get 503, and in the end the old ones are closed', async () => {
    const { caster, rover, stateOf, logged } = await runProxy({ timeouts: { outage: 2 } });
    const client = await rover('rios1');
    caster.stop();
    await until(async () => /^retrying in \d s$/.test((await stateOf('rios1')).state));
    expect((await rover('rios1')).status).toMatch(/503/);
    expect(client.closed).toBe(false);
    await client.ended();
    expect(logged(/rover left: the upstream has been down for 2 s/)).toHaveLength(1);
  });

  const hangUp = (call) => call.socket.destroy();
  test.each([
    ['answers 503', { answer: (call) => call.socket.end('HTTP/1.1 503 Service Unavailable\r\n\r\n') }],
    ['answers 404', { answer: (call) => call.socket.end('HTTP/1.1 404 Not Found\r\n\r\n') }],
    ['accepts and closes', { answer: (call) => call.socket.end(ICY) }],
    ['accepts and closes after half a second', { answer: (call) => call.send(ICY) && setTimeout(hangUp, 500, call) }],
    ['accepts and stays silent', {}],
    ['hangs up on everything', { answer: hangUp, onTable: hangUp }],
  ])(
    '30 rovers with their own logins, retrying for 3 s, dial a caster that %s at most 5 times',
    async (_, behaviour) => {
      const { caster, rover } = await runProxy({
        caster: behaviour,
        mountpoints: [mountpoint('*', { access: 'upstream' })],
      });
      let attempts = 0;
      const retrying = sleep(3000).then(() => ({ dials: caster.dials }));
      const endMs = Date.now() + 3000;
      const retry = async (_, index) => {
        for (; Date.now() < endMs; await sleep(100)) {
          (await rover('rios1', { login: `user${index}:secret` })).socket.destroy();
          attempts++;
        }
      };
      await Promise.all(Array.from({ length: 30 }, retry));
      expect(attempts).toBeGreaterThanOrEqual(30);
      expect((await retrying).dials).toBeLessThanOrEqual(5);
    },
  );

  test('once two logins have been hung up on, each further failure holds back every login', () => {
    vi.useFakeTimers({ toFake: ['performance'] });
    onTestFinished(() => void vi.useRealTimers());
    const limiter = new DialLimiter(SYSTEM_CLOCK);
    const dropped = new CasterFailure('dropped', 'the caster closed the connection');
    const dialled = [];
    const dial = (login) =>
      limiter.enter({ login }, (outcome) => {
        if (outcome === dropped) return;
        dialled.push(login);
        outcome.leave(dropped);
      });
    for (const login of ['a', 'b', 'c']) dial(login);
    vi.advanceTimersByTime(1300);
    for (const login of ['b', 'c']) dial(login);
    expect(dialled).toEqual(['a', 'b', 'b']);
  });

  test.each(['HTTP/1.1 402 Payment Required\r\n\r\n', tableReply([]), ICY])(
    'an account that the caster answers %j does not lock out another',
    async (reply) => {
      const answer = (call) => (call.head.includes(basic('bad:x')) ? call.socket.end(reply) : call.send(ICY));
      const { rover, logged } = await runProxy({
        caster: { answer },
        mountpoints: [mountpoint('*', { access: 'upstream' })],
      });
      await rover('rios1', { login: 'bad:x' });
      await until(() => logged(/upstream failed/).length > 0);
      expect((await rover('rios1', { login: 'good:x' })).status).toBe('ICY 200 OK');
    },
  );

  test('a VRS that is back and waiting for a position is no outage', async () => {
    const { caster, rover } = await runProxy({ timeouts: { outage: 2 } });
    const client = await rover('VRS');
    caster.calls[0].socket.destroy();
    await Promise.all([sleep(2500), until(() => caster.calls[1])]);
    expect([caster.calls.length, client.closed]).toEqual([2, false]);
  });

  test('a stream of nothing but NMEA is named, and leaves the sourcetable', async () => {
    const { rover, logged } = await runProxy({
      caster: { answer: (call) => call.send(ICY, gga(41, -4)) },
      timeouts: { silence: 0.3 },
    });
    await (await rover('rios1')).ended();
    expect(logged(/rover left: the stream is NMEA/)).toHaveLength(1);
    expect((await (await rover('')).ended()).text).not.toContain('rios1');
  });

  test("a caster's refusal of a login counts for more than its backup being down", async () => {
    const first = await mockCaster({ answer: (call) => call.socket.end('HTTP/1.0 401 Unauthorized\r\n\r\n') });
    const upstream = { url: [first.url, `ntrip://127.0.0.1:${await freePort()}`] };
    const { rover } = await runProxy({ upstream, mountpoints: [mountpoint('*', { access: 'upstream' })] });
    expect((await rover('rios1', { login: 'ana:wrong' })).status).toMatch(/401/);
  });

  test('URLs that have just hung are tried last', async () => {
    const hanging = { answer: () => {}, onTable: () => {} };
    const casters = [await mockCaster(hanging), await mockCaster(hanging), await mockCaster()];
    const { rover } = await runProxy({ upstream: { url: casters.map(({ url }) => url) } });
    await rover('VRS');
    await until(() => casters[2].calls[0]);
    const dials = casters[0].dials + casters[1].dials;
    expect([(await rover('VRS')).status, casters[0].dials + casters[1].dials]).toEqual(['ICY 200 OK', dials]);
  });

  test('a rover is accepted in time by a caster that never answers, and closed after the outage', async () => {
    const { rover, stateOf } = await runProxy({
      caster: { answer: () => {}, onTable: () => {} },
      timeouts: { outage: 0.1 },
    });
    const client = await rover('rios1');
    expect([client.status, (await stateOf('rios1')).state]).toEqual(['ICY 200 OK', 'waiting for data']);
    expect((await client.ended()).frames).toEqual([]);
  });

  test('an endless sourcetable is cut off, and streams go on without it', async () => {
    const onTable = (call) => call.send('SOURCETABLE 200 OK\r\n\r\n', 'STR;x;y\r\n'.repeat(600_000));
    const { rover, logged } = await runProxy({ caster: { onTable } });
    expect((await rover('')).status).toMatch(/503/);
    expect(logged(/sourcetable is larger than/)).toHaveLength(1);
    expect((await rover('rios1')).status).toBe('ICY 200 OK');
  });

  test('URLs are tried in order, and rovers stay connected from one to the next', async () => {
    const [first, second] = [await mockCaster(), await mockCaster({ answer: (call) => call.send(ICY, station()) })];
    const { rover } = await runProxy({
      upstream: { url: [`ntrip://127.0.0.1:${await freePort()}`, first.url, second.url] },
    });
    const client = await rover('rios1');
    first.send(station(), epoch(1));
    await client.received(3);
    expect(second.dials).toBe(0);
    first.stop();
    expect(await client.received(4)).toEqual([station(plus(BASE, RIOS)), ...epoch(1), station(plus(BASE, RIOS))]);
  });
});

describe('a rover that misbehaves', () => {
  test('one that stops reading loses whole frames and then its connection, and another loses nothing', async () => {
    const { caster, rover, logged, service } = await runProxy({ timeouts: { stall: 3 } });
    const [healthy, stalled] = [await rover('rios1'), await rover('rios1', { version: 2 })];
    for (const second of [1, 2, 3]) {
      caster.send(station(), epoch(second));
      await healthy.observed(2 * second);
    }
    const start = healthy.socket.bytesRead;
    stalled.socket.pause();
    const [, session] = service.proxy.registry.sessions;
    const burst = Buffer.concat(Array(200).fill(observation(1, { bytes: 1000 })));
    let [sent, mostHeld] = [0, 0];
    await until(() => {
      const bytes = service.proxy.context.counters.mountpoints.get('rios1').staleMessages > 0 ? epoch(1)[1] : burst;
      caster.send(bytes);
      sent += bytes.length;
      mostHeld = Math.max(mostHeld, session.link.backlogBytes);
      return logged(/took no data for 3 s/).length > 0;
    });
    await until(() => healthy.socket.bytesRead === start + sent);
    expect(mostHeld).toBeLessThan(1.3 * 2 ** 20);
    stalled.socket.resume();
    expect((await stalled.ended()).frames.length).toBeLessThan(healthy.frames.length);
  });

  test('slow, endless and foreign requests are refused in words, without a reset', async () => {
    const { port, logs } = await runProxy({ timeouts: { request: 0.3 } });
    const replies = [
      ['GET /rios1 HTT', /408.*0.3 s/s],
      [`GET /${'x'.repeat(100_000)}`, /400.*longer than/s],
      ['PUT hunter2 /x\r\n\r\n', /400.*only GET/s],
      ['SOURCE hunter2 /x\r\n\r\n', /^ERROR - Mount Point/],
    ];
    for (const [text, reply] of replies) {
      const client = await rawClient(port, text).ended();
      expect([client.text, client.error]).toEqual([expect.stringMatching(reply), undefined]);
    }
    expect(JSON.stringify(logs)).not.toContain('hunter2');
  });

  test('an endless line ends the connection, and none of it goes upstream', async () => {
    const { caster, rover, logged } = await runProxy();
    const client = await rover('VRS');
    client.socket.write(`$GPGGA,${'1'.repeat(1_000_000)}`);
    await client.ended();
    expect([logged(/more than \d+ bytes in a second/).length, caster.calls[0].input]).toEqual([1, '']);
  });

  test('one that never sends the position that it needs is closed', async () => {
    const { rover, logged } = await runProxy({
      mountpoints: [mountpoint('rios1', { frame: 'egsa87-helmert' })],
      timeouts: { position: 0.2 },
    });
    await (await rover('rios1')).ended();
    expect(logged(/sent no position/)).toHaveLength(1);
  });
});

test('positions go up at most once a second, the newest first, and at least every 10 s', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const [uplink, sent] = [new GgaUplink('0', SYSTEM_CLOCK), []];
  uplink.connect((report) => sent.push(report));
  for (let tenth = 1; tenth <= 15; tenth++) {
    uplink.offer(`${tenth}`);
    vi.advanceTimersByTime(100);
  }
  vi.advanceTimersByTime(10_000);
  expect(sent).toEqual(['0', '10', '15', '15']);
});

test('a log that nobody reads stops growing, and says what it lost', async () => {
  let [resume, last] = [undefined, ''];
  const write = (line, _, done) => {
    last = String(line);
    if (resume) setImmediate(done);
    else resume = done;
  };
  const output = new Writable({ write });
  const log = createLog('info', output);
  for (let line = 0; line < 400; line++) log.info('x'.repeat(100_000));
  expect(output.writableLength).toBeLessThan(17 * 2 ** 20);
  resume();
  await until(() => output.writableLength === 0);
  log.info('again');
  await until(() => last.includes('log lines were lost'));
});
