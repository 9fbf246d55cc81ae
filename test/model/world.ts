// A made-up network on the equator at 0° E, where X is up, Y east and Z north, so that every answer is plain arithmetic.
import { apartM, Receiver } from '../../bench/soak/receiver.ts';
import { frameWith } from '../support/files.ts';
import { gga, ICY, request, row, tableReply } from '../support/net.ts';
import { bare, epoch, frameName, inUnits, plus, station, textMessage } from '../support/rtcm.ts';
import { connect, servers } from './virtual-net.ts';

export const PROXY_PORT = 2101;
export const MAX_POSITION_AGE_S = 10;
const RADIUS = 6378137;
const METRES_PER_DEGREE = (RADIUS * Math.PI) / 180;
const SPEED = 25;
const SCALE = 20e-6;
const MARK = 'frame OLD (other, shift)';
const at = (eastM) => [Math.sqrt(RADIUS ** 2 - eastM ** 2), eastM, 0];
const area = { south: -1, west: -1, north: 1, east: 1 };

/** Where each is in the new frame, and what leads from there to the old. */
const STATIONS = {
  AAAA: { position: at(0), move: [0, 1.52, 0] },
  BBBB: { position: at(40_000), move: [0, 1.48, 0] },
  /** For `nearest`. The rover starts nearer to the first, and is a kilometre nearer to the second after 30 s. */
  WEST: { position: at(-3000), move: [0, 1.56, 0], tagMs: 100 },
  EAST: { position: at(3500), move: [0, 1.44, 0], tagMs: 200 },
  /** A network's base, in a stream that is named like AAAA. */
  virtual: { position: at(20_000), move: [0, 1.5, 0] },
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
const baseMessage = (position, id = 7) => once(`${id} ${position}`, () => station(inUnits(position), { id }));
const epochOf = (second, id) => once(`${id} at ${second}`, () => epoch(second, id));

/** One URL. `kind` says whether it serves the old frame already, and how it lets that be known. */
export class Caster {
  streams = new Set();

  constructor(world, port, kind, tableDelayS) {
    Object.assign(this, { world, port, kind, tableDelayS });
    this.start();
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
    const { station, deadStation } = this.world;
    for (const socket of this.streams) {
      if (socket.station === undefined || socket.station !== deadStation)
        socket.write(this.#epoch(second, STATIONS[socket.station ?? station]));
    }
  }

  /** The time tag's fraction tells whose observations they are, since the stations share an id. */
  #epoch(second, { position, move, tagMs = 0 }) {
    const { world, kind } = this;
    const observations = epochOf(second + tagMs / 1000, 7);
    const isOld = kind !== 'plain' || !world.hasChangedOver;
    const base = baseMessage(world.isSurveyingIn ? [0, 0, 0] : isOld ? plus(position, move) : position);
    const messages = [
      ...(kind === 'marked in 1029' ? [once('mark', () => textMessage(`ntrip-reframe: ${MARK}`))] : []),
      ...(kind === 'named in 1300' && second % 7 === 0 ? [once('name', () => frameName('OLD'))] : []),
      ...(world.hasStray && second % 4 === 0 ? [baseMessage(STRAY.position, STRAY.id)] : []),
      ...(world.hasStray ? epochOf(second, STRAY.id) : []),
      ...(world.isBaseDue(second) ? observations.toSpliced(world.basePlace, 0, base) : observations),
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
    this.streams.add(socket.on('close', () => this.streams.delete(socket)));
  }

  #rows() {
    const details = this.kind === 'named in 1300' ? '1005(5),1077(1),1300(7)' : undefined;
    return [
      row('AAAA1', { details, at: [0.001, 0] }),
      row('BBBB1', { details, at: [0.001, 0.36] }),
      row('WEST2', { details, at: [0.001, -0.027] }),
      row('EAST2', { details, at: [0.001, 0.031] }),
      row('AAAA_NET', { details, at: [0.001, 0], solution: 1 }),
    ].map((line) => (this.kind === 'marked in the row' ? line + MARK : line));
  }
}

/** Drives east, and comes back whenever it is closed. It has been on the caster itself until now. */
export class Rover {
  /** The seconds for which it has had observations. */
  served = new Set();
  tagsMs = new Set();
  faults = [];
  sendsPosition = true;
  socket = undefined;

  constructor(world, discardedReads) {
    Object.assign(this, { world, discardedReads });
    this.receiver = new Receiver([
      [7, STATIONS[world.station].position],
      [STRAY.id, STRAY.position],
    ]);
  }

  tick(second) {
    if (!this.socket || this.socket.destroyed) this.#connect();
    if (this.sendsPosition)
      this.socket.write(once(`gga ${second}`, () => gga(0.00001, (SPEED * second) / METRES_PER_DEGREE, 0)));
  }

  #connect() {
    const socket = connect({ port: PROXY_PORT });
    let toDiscard = this.discardedReads;
    socket.write(request('LEGACY', { login: 'crew:secret' }));
    socket.once(
      'data',
      (reply) => reply.includes('ICY') && socket.on('data', (bytes) => toDiscard-- > 0 || this.#read(bytes)),
    );
    this.socket = socket;
  }

  #read(bytes) {
    for (let start = 0, end = 0; start < bytes.length; start = end) {
      end = start + 6 + bytes.readUInt16BE(start + 1);
      const pairing = this.receiver.receive(bytes.subarray(start, end));
      if (!pairing) continue;
      this.served.add(Math.floor(pairing.timeMs / 1000));
      this.tagsMs.add(pairing.timeMs % 1000);
      if (!this.#isInOldFrame(pairing))
        this.faults.push(`at ${pairing.timeMs / 1000} s it paired with ${pairing.base}`);
    }
  }

  #isInOldFrame({ base, timeMs, hasTransformation }) {
    const { delivery } = this.world;
    const isAt = (moveOf, toleranceM) =>
      Object.values(STATIONS).some(
        ({ position, move, tagMs = 0 }) =>
          tagMs === timeMs % 1000 && apartM(base, plus(position, moveOf(move))) < toleranceM,
      );
    if (delivery === 'shift') return isAt((move) => move, 0.0002);
    if (delivery === 'broadcast') return hasTransformation && isAt(() => [0, 0, 0], 0.0002);
    // The tolerance of 5 mm, and as far as it can have driven since a position that still counts.
    return isAt(() => [0, 1.5 + SCALE * SPEED * (timeMs / 1000), 0], 0.0055 + SCALE * SPEED * MAX_POSITION_AGE_S);
  }
}
