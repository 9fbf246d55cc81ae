// A made-up network on the equator at 0° E, where X is up, Y east and Z north, so that every answer is plain arithmetic.
import { apartM, Receiver } from '../../bench/soak/receiver.ts';
import { frameWith } from '../support/files.ts';
import { gga, ICY, request, row, tableReply } from '../support/net.ts';
import { antenna, bare, epoch, frameName, inUnits, plus, station, textMessage } from '../support/rtcm.ts';
import { connect, servers } from './virtual-net.ts';

export const PROXY_PORT = 2101;
export const MAX_POSITION_AGE_S = 10;
export const NAME_EVERY_S = 7;
export const PHYSICAL_EVERY_S = 30;
const RADIUS = 6378137;
const METRES_PER_DEGREE = (RADIUS * Math.PI) / 180;
const SPEED = 25;
const SCALE = 20e-6;
/** As str2str does. */
const CLIENT_TIMEOUT_S = 10;
const MARK = 'frame OLD (other, shift)';
const at = (eastM) => [Math.sqrt(RADIUS ** 2 - eastM ** 2), eastM, 0];
const area = { south: -1, west: -1, north: 1, east: 1 };

/** Where each is in the new frame, and what leads from there to the old. The time tag's fraction tells them apart. */
const STATIONS = {
  AAAA: { position: at(0), move: [0, 1.52, 0], id: 7, tagMs: 0 },
  BBBB: { position: at(40_000), move: [0, 1.48, 0], id: 9, tagMs: 50 },
  /** For `nearest`. The rover starts nearer to the first, and is a kilometre nearer to the second after 30 s. */
  WEST: { position: at(-3000), move: [0, 1.56, 0], id: 7, tagMs: 100 },
  EAST: { position: at(3500), move: [0, 1.44, 0], id: 7, tagMs: 200 },
  /** A network's base, in a stream that is named like AAAA. Its coordinates stay the same through a change. */
  virtual: { position: at(20_000), move: [0, 1.5, 0], id: 7, tagMs: 300 },
};
/** A second station in the same stream, on the other side of the world. */
const STRAY = { id: 8, position: [-RADIUS, 0, 0] };

const SHIFTED = frameWith(
  [
    {
      translation: {
        xyz: [0, 1.5, 0],
        stations: { AAAA: [0, 1.52, 0], BBBB: [0, 1.48, 0], WEST: [0, 1.56, 0], EAST: [0, 1.44, 0] },
      },
    },
  ],
  { area },
);
const STRETCHED = frameWith(
  [{ helmert: { convention: 'position-vector', translation: [0, 1.5, 0], scale: SCALE * 1e6, rotationPoint: at(0) } }],
  { area, controllers: { plain: { steps: [{ translation: { xyz: [0, 0, 0] } }] } } },
);
export const FRAMES = { shift: SHIFTED, residual: STRETCHED, broadcast: STRETCHED };

/** Encoding is slow, and the same few messages come again and again. */
const made = new Map();
const once = (key, make) => made.get(key) ?? made.set(key, make()).get(key);
const baseMessage = (position, id, type) =>
  once(`${type} ${id} ${position}`, () => station(inUnits(position), { id, type }));
const epochOf = (second, id) => once(`${id} at ${second}`, () => epoch(second, id));

/** The coordinates that a station has in the stream in that second, and where its observations truly belong. */
function placeOf(world, name, second, isOld) {
  const { position, move } = STATIONS[name];
  if (name !== 'virtual') return { stated: isOld ? plus(position, move) : position, legacy: plus(position, move) };
  const steps = world.isMoving ? Math.floor((second - world.phaseS) / world.baseEveryS) : 0;
  const stated = at(20_000 + 100 * steps);
  return { stated, legacy: isOld ? stated : plus(stated, move) };
}

/** One URL. `kind` says whether it serves the old frame already, and how it lets that be known. */
export class Caster {
  streams = new Set();

  constructor(world, port, kind, tableDelayS) {
    Object.assign(this, { world, port, kind, tableDelayS });
    this.start();
  }

  /** Those of the proxy's that are open. */
  get proxied() {
    return [...this.streams].filter(({ isProxy }) => isProxy);
  }

  start() {
    servers.set(this.port, (socket) => socket.once('data', (head) => this.#answer(socket, head)));
  }

  stop() {
    servers.delete(this.port);
    this.dropStreams();
  }

  dropStreams() {
    for (const socket of this.streams) socket.destroy();
  }

  send(second) {
    const { world } = this;
    for (const socket of this.streams) {
      const name = socket.station ?? world.station;
      if (name === world.deadStation) continue;
      const isOld = this.kind !== 'plain' || second < world.changeS;
      const { stated, legacy } = placeOf(world, name, second, isOld);
      if (world.isAntennaDue(second)) socket.antenna = name;
      if (socket.isProxy) world.noteProxySent(socket, { name, second, legacy, port: this.port });
      socket.write(this.#epoch(second, name, stated, isOld));
    }
  }

  #epoch(second, name, stated, isOld) {
    const { world, kind } = this;
    const { id, tagMs } = STATIONS[name];
    const observations = epochOf(second + tagMs / 1000, id);
    const base = baseMessage(world.isSurveyingIn ? [0, 0, 0] : stated, id);
    const behind = baseMessage(placeOf(world, 'BBBB', second, isOld).stated, id, 1032);
    const messages = [
      ...(kind === 'marked in 1029' ? [once('mark', () => textMessage(`ntrip-reframe: ${MARK}`))] : []),
      ...(kind === 'named in 1300' && second % NAME_EVERY_S === 0 ? [once('name', () => frameName('OLD'))] : []),
      ...(world.hasStray && second % 4 === 0 ? [baseMessage(STRAY.position, STRAY.id)] : []),
      ...(world.hasStray ? epochOf(second, STRAY.id) : []),
      ...(world.isAntennaDue(second) ? [once(name, () => antenna(name))] : []),
      ...(world.isBaseDue(second) ? observations.toSpliced(world.basePlace, 0, base) : observations),
      ...(world.isPhysicalDue(second) ? [behind] : []),
      once('ephemeris', () => bare(1019)),
    ];
    return Buffer.concat(messages);
  }

  #answer(socket, head) {
    if (head.includes('GET / ')) {
      setTimeout(() => socket.end(tableReply(this.#rows())), this.tableDelayS * 1000);
      return;
    }
    socket.write(this.kind === 'marked in the reply' ? `HTTP/1.1 200 OK\r\nNtrip-Reframe: ${MARK}\r\n\r\n` : ICY);
    socket.station = /GET \/(WEST|EAST)/.exec(head)?.[1];
    socket.isProxy = head.includes('ntrip-reframe');
    this.streams.add(socket.on('close', () => this.streams.delete(socket)));
  }

  #rows() {
    const { baseEveryS, lie, has1032 } = this.world;
    const named = this.kind === 'named in 1300' ? `1300(${NAME_EVERY_S})` : lie;
    const details = [`1005(${baseEveryS})`, '1077(1)', named, has1032 && `1032(${PHYSICAL_EVERY_S})`]
      .filter(Boolean)
      .join();
    return [
      row('AAAA1', { details, at: [0.001, 0] }),
      row('BBBB1', { details, at: [0.001, 0.36] }),
      row('WEST2', { details, at: [0.001, -0.027] }),
      row('EAST2', { details, at: [0.001, 0.031] }),
      row('AAAA_NET', { details, at: [0.001, 0], solution: 1 }),
    ].map((line) => (this.kind === 'marked in the row' ? line + MARK : line));
  }
}

/**
 * Drives east, hangs up on a silent line, and comes back a second after it is closed. It has been on the caster itself
 * until now, at a base with another antenna.
 */
export class Rover {
  /** The seconds for which it has had observations and their base. */
  served = new Set();
  stations = new Set();
  faults = [];
  sendsPosition = true;
  socket = undefined;
  #second = 0;
  #heardS = 0;
  #wasClosed = true;
  #remembered;

  /** Without a `mountpoint` it goes through the proxy. */
  constructor(world, discardedReads, mountpoint) {
    Object.assign(this, { world, discardedReads, mountpoint });
    const { id, position } = STATIONS[world.station];
    this.#remembered = [...position];
    this.receiver = new Receiver([
      [id, this.#remembered],
      [STRAY.id, STRAY.position],
    ]);
  }

  tick(second) {
    this.#second = second;
    if (second - this.#heardS > CLIENT_TIMEOUT_S) this.socket?.destroy();
    const isClosed = !this.socket || this.socket.destroyed;
    if (isClosed && this.#wasClosed) this.#connect();
    this.#wasClosed = isClosed;
    if (this.sendsPosition)
      this.socket.write(once(`gga ${second}`, () => gga(0.00001, (SPEED * second) / METRES_PER_DEGREE, 0)));
  }

  #connect() {
    const socket = connect({ port: this.mountpoint ? 1 : PROXY_PORT });
    let toDiscard = this.discardedReads;
    socket.write(request(this.mountpoint ?? 'LEGACY', { login: 'crew:secret' }));
    const received = (bytes) => {
      this.#heardS = this.#second;
      if (toDiscard-- <= 0) this.#read(bytes);
    };
    socket.on('error', () => socket.destroy());
    socket.once('data', (reply) => reply.includes('ICY') && socket.on('data', received));
    this.socket = socket;
    this.#heardS = this.#second;
  }

  #read(bytes) {
    for (let start = 0, end = 0; start < bytes.length; start = end) {
      end = start + 6 + bytes.readUInt16BE(start + 1);
      const pairing = this.receiver.receive(bytes.subarray(start, end));
      if (!pairing || (this.mountpoint && pairing.stationId === STRAY.id)) continue;
      const second = Math.floor(pairing.timeMs / 1000);
      const name = Object.keys(STATIONS).find((each) => STATIONS[each].tagMs === pairing.timeMs % 1000);
      if (this.mountpoint) this.#noteDirect(pairing, name, second);
      else this.#noteProxied(pairing, name, second);
    }
  }

  /** In whichever frame. */
  #noteDirect({ base }, name, second) {
    const { stated } = placeOf(this.world, name, second, false);
    if (base && base !== this.#remembered && apartM(base, stated) < 2) this.served.add(second);
  }

  #noteProxied(pairing, name, second) {
    this.served.add(second);
    this.stations.add(name);
    if (!this.#isInOldFrame(pairing, name, second))
      this.faults.push(`at ${second} s ${name} is paired with ${pairing.base}`);
    const held = this.receiver.antenna;
    if (!this.world.mayHoldAntenna(held, name)) this.faults.push(`at ${second} s ${name} has the antenna of ${held}`);
  }

  #isInOldFrame({ base, timeMs, hasTransformation }, name, second) {
    const { world } = this;
    const { stated } = placeOf(world, name, second, false);
    if (!base) return false;
    if (world.delivery === 'shift')
      return world.legacyPlacesAt(name, second).some((legacy) => apartM(base, legacy) < 0.0002);
    if (world.delivery === 'broadcast') return hasTransformation && apartM(base, stated) < 0.0002;
    // The tolerance of 5 mm, and as far as it can have driven since a position that still counts.
    const move = [0, 1.5 + SCALE * SPEED * (timeMs / 1000), 0];
    return apartM(base, plus(stated, move)) < 0.0055 + SCALE * SPEED * MAX_POSITION_AGE_S;
  }
}
