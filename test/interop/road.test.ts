// A simulated rover drives 100 km against the running proxy with the real grids, and works out its position with PROJ.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { cli } from '../support/cli.ts';
import { worst } from '../support/files.ts';
import { gga, ICY } from '../support/net.ts';
import { mountpoint, runProxy } from '../support/proxy.ts';
import { corrected, placeIn, readHelmert, readProjection, readResiduals } from '../support/receiver.ts';
import { epoch, inUnits, positionOf, station, strictFrames, typeOf } from '../support/rtcm.ts';
import { cart, datumShift, egsa87, hepos, KROVAK, slovakSteps, TM87 } from './official.ts';
import { cct, data, epsgHelmert, mm, quantile, report } from './tools.ts';

const STOPS = 1000;

/** 100 km in steps of 100 m, over made-up hills. */
function road([lon, lat], bearingDeg) {
  const [east, north] = [Math.sin, Math.cos].map((part) => part((bearingDeg * Math.PI) / 180) / 1112);
  return Array.from({ length: STOPS }, (_, step) => [
    lon + (step * east) / Math.cos((lat * Math.PI) / 180),
    lat + step * north,
    700 + 600 * Math.sin(step / 60),
  ]);
}
const ROADS = { Greece: road([23.7, 38], -55), Slovakia: road([19.15, 48.74], 68) };

/** What the rover holds at each stop: the latest message of each type. */
async function drive(stops, settings) {
  const [base] = cct([cart()], [stops[0]]).map(inUnits);
  const proxy = await runProxy({
    grids: data('grids'),
    caster: { answer: (call) => call.send(ICY, station(base)) },
    mountpoints: [mountpoint('rios1', settings)],
  });
  const client = await proxy.rover('rios1');
  const [session] = proxy.service.proxy.registry.sessions;
  const held = [];
  let bytesSeen = 0;
  for (const [stop, [lon, lat, height]] of stops.entries()) {
    const [sentence, observations] = [gga(lat, lon, height), Buffer.concat(epoch(stop))];
    client.socket.write(sentence);
    while (session.gga?.sentence !== sentence.trim()) await nextTurn();
    proxy.caster.send(observations);
    while (!client.body.includes(observations, bytesSeen)) await nextTurn();
    const fresh = strictFrames(client.body.subarray(bytesSeen));
    bytesSeen += Buffer.concat(fresh).length;
    held.push({ ...held.at(-1), ...Object.fromEntries(fresh.map((frame) => [typeOf(frame), frame])) });
  }
  return { base, held };
}

function afterHelmert(frame, points) {
  const {
    translation: [x, y, z],
    rotation: [rx, ry, rz],
    scale,
    source,
    target,
    computation,
  } = readHelmert(frame);
  const helmert = `+proj=helmert +convention=coordinate_frame +x=${x} +y=${y} +z=${z} +rx=${rx} +ry=${ry} +rz=${rz} +s=${scale}${computation === 1 ? ' +exact' : ''}`;
  return cct(
    [`+proj=cart +a=${source.a} +b=${source.b}`, helmert, `+inv +proj=cart +a=${target.a} +b=${target.b}`],
    points,
  );
}

const latFirst = ([lon, lat, height]) => [lat, lon, height];

function errorsOf(label, shown, official) {
  const horizontal = shown.map(([east, north], index) =>
    Math.hypot(east - official[index][0], north - official[index][1]),
  );
  const vertical = shown.map((point, index) => Math.abs(point[2] - official[index][2]));
  const figures = (errors) => `95% within ${mm(quantile(errors, 0.95))}, largest ${mm(quantile(errors, 1))}`;
  report(
    `${label}: horizontal ${figures(horizontal)}${label.includes('broadcast') ? `; height ${figures(vertical)}` : ''}`,
  );
  return [horizontal, vertical].map((errors) => quantile(errors, 0.95));
}

test.each([
  ['Greece', 'egsa87', 'target'],
  ['Greece', 'egsa87', 'source'],
  ['Slovakia', 'jtsk+bpv', 'target'],
  ['Slovakia', 'jtsk+bpv', 'source'],
])('broadcast through %s (%s), looked up in the %s', async (country, frame, gridLookup) => {
  const stops = ROADS[country];
  const { base, held } = await drive(stops, { frame, gridLookup });
  expect(held.every((messages) => messages[1021].equals(held[0][1021]) && messages[1005].equals(station(base)))).toBe(
    true,
  );
  const official = country === 'Greece' ? egsa87(stops) : cct(slovakSteps(frame), stops);
  const sent = held[0][1025] && readProjection(held[0][1025]);
  const projection = sent
    ? `+proj=tmerc +lat_0=${sent.lat} +lon_0=${sent.lon} +k=${sent.scale} +x_0=${sent.easting} +y_0=${sent.northing} +ellps=GRS80`
    : KROVAK;
  const positions = { source: stops.map(latFirst), target: afterHelmert(held[0][1021], stops).map(latFirst) };

  for (const reading of ['target', 'source']) {
    const grids = held.map((messages) => readResiduals(messages[1023]));
    const shown = cct(
      [projection],
      grids.map((grid, stop) => latFirst(corrected(grid, positions.target[stop], positions[reading][stop]))),
    );
    const errors = errorsOf(`${frame} by broadcast, made for ${gridLookup} and read in ${reading}`, shown, official);
    if (reading !== gridLookup) continue;
    expect(Math.max(...errors)).toBeLessThan(0.005);
    expect(
      worst(
        grids.flatMap((grid, stop) => placeIn(grid, positions[reading][stop])),
        Array(2 * STOPS).fill(0),
      ),
    ).toBeLessThan(0.501);
  }
});

test.each([
  ['Greece', 'egsa87', 'hepos7', () => [...datumShift(hepos()), TM87]],
  ['Greece', 'egsa87', 'three-parameter', () => [...datumShift(`+inv ${epsgHelmert(1272)}`), TM87]],
  ['Slovakia', 'jtsk', 'jtsk03', () => [...datumShift(epsgHelmert(8365), 'GRS80', 'bessel'), KROVAK]],
])('residual through %s (%s), with the controller %s', async (country, frame, controller, steps) => {
  const stops = ROADS[country];
  const { base, held } = await drive(stops, { frame, controller, delivery: 'residual' });
  // An RTK rover moves with its base.
  const fixes = cct([cart()], stops).map((truth, stop) =>
    truth.map((value, axis) => value + (positionOf(held[stop][1005])[axis] - base[axis]) / 1e4),
  );
  const official = country === 'Greece' ? egsa87(stops) : cct(slovakSteps(frame), stops);
  expect(errorsOf(`${frame} by residual, with ${controller}`, cct(steps().slice(1), fixes), official)[0]).toBeLessThan(
    0.007,
  );
  expect(
    worst(
      cct([`+inv ${cart()}`], fixes).map((fix) => fix[2]),
      stops.map((stop) => stop[2]),
    ),
  ).toBeLessThan(0.001);
});

test('the real Austrian broadcast, as our decoder reads it, gives the worked example', async () => {
  const path = data('rtcm/gpsd-rtcm3_102x135.log');
  const [helmert, residuals, projection] = JSON.parse((await cli(['inspect', path, '--json'])).stdout).transformations;
  const { dxM, dyM, dzM, rxArcsec, ryArcsec, rzArcsec, scalePpm } = helmert;
  // The example is on GRS80 and Bessel themselves. Their axes as the message rounds them would cost 0.3 mm.
  expect(helmert).toMatchObject({
    sourceSemiMajorM: 6378137,
    sourceSemiMinorM: 6356752.314,
    targetSemiMajorM: 6377397.155,
    targetSemiMinorM: 6356078.963,
  });
  const [moved] = cct(
    [
      cart(),
      `+proj=helmert +exact +convention=coordinate_frame +x=${dxM} +y=${dyM} +z=${dzM} +rx=${rxArcsec} +ry=${ryArcsec} +rz=${rzArcsec} +s=${scalePpm}`,
      `+inv ${cart('bessel')}`,
    ],
    [[16, 48, 400]],
  ).map(latFirst);
  const grid = {
    origin: [residuals.originLatArcsec, residuals.originLonArcsec],
    spacing: [residuals.spacingLatArcsec, residuals.spacingLonArcsec],
    mean: [residuals.meanLatArcsec, residuals.meanLonArcsec, residuals.meanHeightM],
    nodes: residuals.nodes.map(Object.values),
  };
  const inMetres = ([lat, lon, height]) => [lat * 111_200, lon * 74_600, height];
  const differences = [
    [moved, [48.000489118, 16.001137851, 355.0263]],
    [corrected(grid, moved, [48, 16]), [48.000491763, 16.001140151, 354.2074]],
    [corrected(grid, moved, moved), [48.00049176, 16.001140153, 354.2101]],
  ].map(([ours, expected]) => worst(inMetres(ours), inMetres(expected)));
  report(`the Austrian example: ${mm(Math.max(...differences), 2)}`);
  expect(Math.max(...differences)).toBeLessThan(0.0002);
  expect(projection.error).toBe('the message ends before DF175');
});
