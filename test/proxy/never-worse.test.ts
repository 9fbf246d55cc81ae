// The same rover meets each kind of caster twice, directly and through the proxy, on a virtual clock.
import { describe, expect, test, vi } from 'vitest';
import { simulate } from '../model/scripted.ts';
import { gga, ICY, row, tableReply } from '../support/net.ts';
import { bare, inUnits, seal, station } from '../support/rtcm.ts';

vi.mock('node:net', async (original) => ({ ...(await original()), ...(await import('../model/virtual-net.ts')) }));

const VRS = [row('M', { nmea: 1, solution: 1 })];
const HERE = [41.9, -5];
const FAR = [48, 11];
const REFUSED = 'HTTP/1.1 401 Unauthorized\r\n\r\n';
const OPERATOR = { upstream: { username: 'op', password: 'x' }, mountpoint: { access: 'public' } };

const afterPosition = (call) => call.reply(ICY).onPosition(() => call.stream());
/** It drops a client that sent positions and has stopped for 15 s. */
const oneConnection = (policy) => (call, caster) => {
  const others = caster.open().filter((other) => other !== call && other.login === call.login);
  if (call.login.endsWith(':wrong')) return call.refuse(REFUSED);
  if (others.length > 0 && policy !== 'newest wins')
    return policy === 'hangs up' ? call.reply(ICY).refuse() : call.refuse(policy);
  for (const other of others) other.refuse();
  return call.reply(ICY).stream().dropIfSilentFor(15);
};
/** It frees a login only some seconds after its connection has closed. */
const slowToFree = (seconds) => (call, caster) => {
  const others = caster.calls.filter(
    (other) => other.isAccepted && (caster.open().includes(other) || Date.now() - other.closedMs < seconds * 1000),
  );
  if (others.length > 0) return call.refuse(REFUSED);
  call.isAccepted = true;
  return call.reply(ICY).stream().dropIfSilentFor(15);
};
const refusingDistant = (reply) => ({
  rows: VRS,
  answer: (call) => (call.lat > 45 ? call.refuse(reply) : afterPosition(call)),
  rovers: [
    { at: FAR, inRequest: true },
    { at: HERE, from: 30, inRequest: true },
  ],
  proxy: OPERATOR,
  mostDials: 16,
});
const byDistance = (call) => call.reply(ICY).onPosition((lat) => (lat > 45 ? call.refuse() : call.stream()));
const returning = (more) => [
  { at: HERE, losesSignalAt: 20, ...more },
  { at: HERE, from: 25, ...more },
];

const amongBases = (policy, more) => ({
  rows: [row('M1'), row('M2', { at: [41.7, -5] })],
  answer: oneConnection(policy),
  rovers: returning(more),
  proxy: { mountpoint: { name: 'M', nearest: 'M*' } },
});

// The last rover is the one that is compared.
const CASES = {
  'allows one connection, and a rover comes back to its nearest base': amongBases(REFUSED),
  'allows one connection to nearest bases, and the rover reports every 10 s': amongBases(REFUSED, { every: 10 }),
  'allows one connection to nearest bases, and the rover reports once': {
    ...amongBases(REFUSED, { every: 1000 }),
    atLeast: 80,
  },
  'lets the newest login win, and a rover comes back to its nearest base': amongBases('newest wins'),
  'lets the newest login win, and a rover that reported once comes back to its nearest base': amongBases(
    'newest wins',
    { every: 1000 },
  ),
  'allows one connection, and a rover comes back': { rows: VRS, answer: oneConnection(REFUSED), rovers: returning() },
  'answers a second connection with 503, and the rover reports every 10 s': {
    rows: VRS,
    answer: oneConnection('HTTP/1.1 503 Busy\r\n\r\n'),
    rovers: [
      { at: HERE, every: 10, losesSignalAt: 45 },
      { at: HERE, every: 10, from: 47 },
    ],
  },
  'answers a second connection with its table': {
    rows: VRS,
    answer: oneConnection(tableReply(VRS)),
    rovers: returning(),
  },
  'hangs up on a second connection': { rows: VRS, answer: oneConnection('hangs up'), rovers: returning() },
  'allows one connection, and a colleague tries the login of a rover that never reports': {
    answer: oneConnection(REFUSED),
    rovers: [{ from: 10 }, {}],
    share: 1,
  },
  "allows one connection to the operator's login": {
    rows: VRS,
    answer: oneConnection(REFUSED),
    rovers: returning(),
    proxy: OPERATOR,
  },
  'allows one connection, and a second rover tries a login that is in use': {
    rows: VRS,
    answer: oneConnection(REFUSED),
    rovers: [{ at: HERE, from: 10 }, { at: HERE }],
  },
  'allows one connection, and somebody has the wrong password': {
    answer: oneConnection(REFUSED),
    rovers: [{ login: 'crew:wrong', from: 10 }, {}],
    share: 1,
  },
  'lets the newest login win, and a rover comes back': {
    rows: VRS,
    answer: oneConnection('newest wins'),
    rovers: returning(),
  },
  'lets the newest login win, and the rover never reports': {
    answer: oneConnection('newest wins'),
    rovers: returning({ at: undefined }),
  },
  'takes 5 s to free a login': { rows: VRS, answer: slowToFree(5), rovers: returning() },
  'takes 10 s to free a login': { rows: VRS, answer: slowToFree(10), rovers: returning() },
  'allows one connection to the operator, and a rover is lost after one report': {
    rows: VRS,
    answer: oneConnection(REFUSED),
    rovers: [
      { at: HERE, every: 10, losesSignalAt: 5 },
      { at: HERE, every: 10, from: 10 },
    ],
    proxy: OPERATOR,
    mostDials: 30,
  },
  "lets the newest of the operator's connections win": {
    rows: VRS,
    answer: oneConnection('newest wins'),
    rovers: returning({ every: 10 }),
    proxy: OPERATOR,
  },
  'allows one connection, and two live rovers report every 10 s': {
    rows: VRS,
    answer: oneConnection(REFUSED),
    rovers: [
      { at: HERE, every: 10, from: 3 },
      { at: HERE, every: 10 },
    ],
    share: 1,
    mostDials: 30,
  },
  "is silent on a colleague's mountpoint": {
    rows: [row('M'), row('OTHER')],
    answer: (call) => (call.mountpoint === 'M' ? call.reply(ICY).stream() : call.reply(ICY)),
    rovers: [{ mountpoint: 'OTHER', from: 10 }, {}],
    share: 1,
  },
  'answers a colleague with 503, once': {
    answer: (call, caster) =>
      caster.calls.length === 2 ? call.refuse('HTTP/1.1 503 Busy\r\n\r\n') : call.reply(ICY).stream(),
    rovers: [{ from: 10 }, {}],
    share: 1,
  },
  'needs 20 s to make a base': {
    rows: VRS,
    answer: (call) => call.reply(ICY).onPosition(() => setTimeout(() => call.stream(), 20_000)),
    rovers: [{ at: HERE }],
  },
  'allows two rovers on one login': { rovers: [{ from: 10 }, {}], share: 1 },
  "refuses a colleague's mountpoint, on the same login": {
    answer: (call) => (call.mountpoint === 'M' ? call.reply(ICY).stream() : call.refuse(REFUSED)),
    rovers: [{ mountpoint: 'OTHER', from: 10 }, {}],
  },
  "hangs up on a distant rover, on the operator's login": {
    rows: VRS,
    answer: byDistance,
    rovers: [{ at: FAR }, { at: HERE, from: 30 }],
    proxy: OPERATOR,
    mostDials: 16,
  },
  'hangs up on a distant rover, on a login that both rovers bring': {
    rows: VRS,
    answer: byDistance,
    rovers: [{ at: FAR }, { at: HERE, from: 30 }],
    mostDials: 20,
  },
  'hangs up on twenty distant rovers': {
    rows: VRS,
    answer: byDistance,
    rovers: [...Array.from({ length: 20 }, (_, index) => ({ at: [46 + index / 5, 11] })), { at: HERE, from: 30 }],
    proxy: OPERATOR,
    mostDials: 200,
  },
  'refuses a distant position in the request': refusingDistant('HTTP/1.1 404 Not Found\r\n\r\n'),
  'refuses a distant position with 401': refusingDistant(REFUSED),
  'refuses a distant position with 503': refusingDistant('HTTP/1.1 503 Busy\r\n\r\n'),
  'sends RTCM straight after an HTTP status': { answer: (call) => call.reply('HTTP/1.1 200 OK\r\n').stream() },
  'sends RTCM straight after an HTTP status, once it has a position': {
    rows: VRS,
    answer: (call) => call.reply('HTTP/1.1 200 OK\r\n').onPosition(() => call.stream()),
    rovers: [{ at: HERE }],
  },
  'announces chunks and sends none': {
    answer: (call) => call.reply('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n').stream(),
  },
  'takes 6 s to answer': { answer: (call) => setTimeout(() => call.reply(ICY).stream(), 6000) },
  'takes 6 s to answer at both of its URLs': {
    answer: (call) => setTimeout(() => call.reply(ICY).stream(), 6000),
    urls: 2,
  },
  'answers only once it has a position, which comes in the request': {
    rows: VRS,
    answer: (call) => (call.lat ? call.reply(ICY).stream() : call.refuse('HTTP/1.1 400 Bad\r\n\r\n')),
    rovers: [{ at: HERE, inRequest: true }],
  },
  'answers only once it has a position, which the rover sends without waiting': {
    rows: VRS,
    answer: (call) => call.onPosition(() => call.reply(ICY).stream()),
    rovers: [{ at: HERE, waitsForReply: false }],
  },
  'lists its VRS with a stray semicolon': {
    rows: ['STR;M;M;RTCM 3.2;1006 (10);;2;GPS+GLO;NET;DEU;0;0;1;1;gen;none;B;N;2400;'],
    answer: afterPosition,
    rovers: [{ at: HERE }],
    proxy: OPERATOR,
  },
  'lists it in a row that cannot be read': {
    rows: ['STR;M;M;RTCM 3.2'],
    answer: afterPosition,
    rovers: [{ at: HERE }],
    proxy: OPERATOR,
  },
  'lists it as a network that needs no position': {
    rows: [row('M', { solution: 1 })],
    answer: afterPosition,
    rovers: [{ at: HERE }],
    proxy: OPERATOR,
  },
  'calls RTCM 3 RAW': { rows: [row('M', { format: 'RAW' })] },
  'calls RTCM 3 RAW with no details, for a source that the configuration names': {
    rows: [row('M', { format: 'RAW', details: '' })],
    proxy: { mountpoint: { name: 'M' } },
  },
};

describe.each(Object.entries(CASES))(
  'a caster that %s',
  (_, { share = 0.85, atLeast = 50, mostDials = 20, ...script }) => {
    test('serves the rover as well through the proxy, which does not storm it', async () => {
      const [direct, proxied] = [await simulate(script, false), await simulate(script, true)];
      expect(proxied.epochs.at(-1)).toBeGreaterThanOrEqual(Math.max(atLeast, share * direct.epochs.at(-1)));
      expect(proxied.dials).toBeLessThanOrEqual(mostDials);
    });
  },
);

test('a rover that has lost signal is not kept alive upstream with its old position', async () => {
  const { status, open } = await simulate(
    { rows: VRS, answer: oneConnection(REFUSED), rovers: [{ at: HERE, losesSignalAt: 20 }] },
    true,
  );
  expect([open, status.roverCount, status.events.find(({ kind }) => kind === 'left').text]).toEqual([
    0,
    0,
    expect.stringMatching(/stopped reporting/),
  ]);
});

test('a rover that sends one position and no more is kept alive', async () => {
  const { epochs } = await simulate(
    { rows: VRS, answer: oneConnection(REFUSED), rovers: [{ at: HERE, every: 1000 }] },
    true,
  );
  expect(epochs[0]).toBeGreaterThan(115);
});

test('the distant rover waits, and its state says why', async () => {
  const { status } = await simulate(
    { rows: VRS, answer: byDistance, rovers: [{ at: FAR }], proxy: OPERATOR, seconds: 30 },
    true,
  );
  expect(status.rovers).toMatchObject([
    { state: expect.stringMatching(/^retrying/), detail: expect.stringMatching(/outside the network/) },
  ]);
});

test('a caster that hangs up on every position is dialled once in 2 s, however many rovers there are', async () => {
  const rovers = Array.from({ length: 30 }, (_, index) => ({ at: [46 + index / 5, 11], login: `crew${index}:x` }));
  expect((await simulate({ rows: VRS, answer: byDistance, rovers, seconds: 60 }, true)).dials).toBeLessThanOrEqual(40);
});

test.each([
  ['empty messages', seal([])],
  ['NMEA', Buffer.from(gga(41, -4))],
])(
  'two URLs that send only %s do not keep the third from its turn, and a later rover goes straight to it',
  async (_, filler) => {
    const answer = (call) => (call.port < 3 ? call.reply(ICY).stream(filler) : call.reply(ICY).stream());
    const { epochs } = await simulate({ answer, urls: 3, rovers: [{}, { from: 60, login: 'other:x' }] }, true);
    expect([epochs[0] >= 85, epochs[1] >= 58]).toEqual([true, true]);
  },
);

test.each([
  ['a base', station(inUnits([4738104.9197, -417863.8114, 4236216.7657]))],
  ['ephemerides', bare(1019)],
])('a URL that sends only %s gives way to the next', async (_, filler) => {
  const answer = (call) => call.reply(ICY).stream(call.port === 1 ? filler : undefined);
  expect((await simulate({ answer, urls: 2 }, true)).epochs[0]).toBeGreaterThan(75);
});

test('rovers that the caster drops together stay connected', async () => {
  const answer = (call) => {
    for (const second of [20, 26])
      if (call.second < second) setTimeout(() => call.refuse(), (second - call.second) * 1000);
    call.reply(ICY).stream();
  };
  const { status } = await simulate({ answer, rovers: [{}, { from: 12 }, { from: 14 }] }, true);
  expect(status.events.filter(({ kind }) => kind === 'left')).toEqual([]);
});

test("a wrong login of the operator's is not tried for every rover's position", async () => {
  const rovers = Array.from({ length: 30 }, (_, index) => ({ at: [40 + index / 5, -5], inRequest: true }));
  const { dials } = await simulate(
    { rows: VRS, answer: (call) => call.refuse(REFUSED), rovers, proxy: OPERATOR, seconds: 60 },
    true,
  );
  expect(dials).toBeLessThanOrEqual(12);
});
