// Simulated identical points: sampled from the real grids with PROJ, with noise added.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readGrid } from '../../src/formats/grids/read-grid.ts';
import { loadFrame } from '../../src/index.ts';
import { cli } from '../support/cli.ts';
import { folderWith, seeded, worst } from '../support/files.ts';
import { bpv, KROVAK, slovakSteps } from './official.ts';
import { cct, mm, projData, report, run } from './tools.ts';

/** A rough outline of Slovakia, as longitude and latitude. */
const OUTLINE = [
  [16.9, 48.4],
  [17.2, 48.05],
  [17.8, 47.78],
  [18.7, 47.8],
  [18.8, 48.05],
  [19.6, 48.22],
  [20.2, 48.27],
  [20.5, 48.55],
  [21.4, 48.58],
  [22.1, 48.4],
  [22.5, 49.05],
  [21.7, 49.4],
  [20.3, 49.38],
  [19.9, 49.22],
  [19.45, 49.58],
  [18.6, 49.48],
  [18, 49],
  [17.2, 48.85],
];

function isInside([lon, lat]) {
  const crossings = OUTLINE.filter(([x1, y1], index) => {
    const [x2, y2] = OUTLINE.at(index - 1);
    return y1 > lat !== y2 > lat && lon < x1 + ((lat - y1) * (x2 - x1)) / (y2 - y1);
  });
  return crossings.length % 2 === 1;
}

const { uniform, normal } = seeded(649);

function sampled(count) {
  const points = [];
  while (points.length < count)
    points.push(...[[uniform(16.8, 22.6), uniform(47.7, 49.7), uniform(100, 1500)]].filter(isInside));
  return points;
}

const csv = (header, prefix, rows) =>
  [header, ...rows.map((row, index) => `${prefix}${index},${row.join(',')}`)].join('\n');

async function runFit(counts, header, targetOf, ...options) {
  const [fitted, unseen] = counts.map(sampled);
  const folder = folderWith({
    source: csv('id,lon,lat,h', 'P', fitted),
    target: csv(header, 'P', targetOf(fitted)),
    checkSource: csv('id,lon,lat,h', 'C', unseen),
    checkTarget: csv(header, 'C', targetOf(unseen)),
  });
  const lists = ['source', 'target', 'checkSource', 'checkTarget'].map(folder.path);
  const { stdout, stderr } = await cli([
    'fit',
    ...lists.toSpliced(2, 0, '--check'),
    '--out',
    folder.path('out'),
    '--json',
    ...options,
  ]);
  expect(stderr).toBe('');
  return { ...JSON.parse(stdout), folder, unseen };
}

/** The nodes well inside a grid's data, each as longitude, latitude and 0, with its index. */
async function nodesOf(path) {
  const file = await readGrid(readFileSync(path), path);
  const [{ lattice, values }] = file.grids ?? file.east;
  const places = [...values.keys()].map((node) => [
    lattice.west + (node % lattice.columns) * lattice.stepX,
    lattice.south + Math.floor(node / lattice.columns) * lattice.stepY,
    0,
  ]);
  // PROJ reads a whole cell even at a node, so one beside a node with no data has no answer there.
  const around = [-1, 0, 1].flatMap((row) => [-1, 0, 1].map((column) => row * lattice.columns + column));
  const nodes = [...places.keys()].filter(
    (node) => isInside(places[node]) && around.every((step) => Number.isFinite(values[node + step])),
  );
  expect(nodes.length).toBeGreaterThan(Math.max(500, 0.95 * places.filter(isInside).length));
  return { file, nodes, places: nodes.map((node) => places[node]) };
}

test.each(['surface+grid', 'helmert+grid'])(
  "649 points predict unseen ones by %s as well as GKÚ's 45 mm, and PROJ reads the grid",
  async (model) => {
    const targetOf = (points) =>
      cct(slovakSteps('jtsk'), points).map(([east, north]) => [east + normal(0.01), north + normal(0.01)]);
    const { accuracy, folder, unseen } = await runFit(
      [649, 1000],
      'id,e,n',
      targetOf,
      '--model',
      model,
      '--target-projection',
      KROVAK,
    );
    report(
      `649 points, ${model}: σ east ${mm(accuracy.sigmaM.east)}, north ${mm(accuracy.sigmaM.north)} on ${accuracy.points} unseen points (${accuracy.uncovered} uncovered)`,
    );
    expect(Math.max(accuracy.sigmaM.east, accuracy.sigmaM.north)).toBeLessThan(0.045);

    // The written frame, held against PROJ here rather than by the fit's own report.
    const frame = await loadFrame(folder.path('out'));
    const truth = cct(slovakSteps('jtsk'), unseen);
    const misses = unseen.map(([lonDeg, latDeg, heightM]) =>
      Object.values(frame.transform({ latDeg, lonDeg, heightM }, { to: 'enh' })),
    );
    for (const axis of [0, 1])
      expect(
        Math.hypot(...misses.map((point, index) => point[axis] - truth[index][axis])) / Math.sqrt(1000),
      ).toBeLessThan(0.045);

    const path = folder.path('out/residuals.tif');
    const { file, nodes, places } = await nodesOf(path);
    const theirs = cct([`+proj=hgridshift +grids=${path}`], places).flatMap(([lon, lat], index) => [
      lon - places[index][0],
      lat - places[index][1],
    ]);
    expect(
      worst(
        theirs,
        nodes.flatMap((node) => [file.east[0].values[node] / 3600, file.north[0].values[node] / 3600]),
      ) * 111_200,
    ).toBeLessThan(0.00001);
    expect(run('gdalinfo', [path])).toMatch(/6377397\.155.*latitude_offset.*NoData Value=nan/s);
  },
);

test('a height model from 304 points of DVRM05 is far closer to it than EGM96, and PROJ reads its grid', async () => {
  const targetOf = (points) => cct([bpv()], points).map(([, , height]) => [height + normal(0.01)]);
  const { accuracy, folder } = await runFit(
    [304, 563],
    'id,h',
    targetOf,
    '--model',
    'height',
    '--geoid',
    projData('egm96_15.gtx'),
  );
  report(`304 levelled points on EGM96: σ ${mm(accuracy.sigmaM.up)} on ${accuracy.points} unseen points`);
  const unseen = sampled(563);
  const [dvrm, egm96] = [bpv(), `+proj=vgridshift +grids=${projData('egm96_15.gtx')}`].map((step) =>
    cct([step], unseen).map((point) => point[2]),
  );
  const unfittedM = Math.hypot(...dvrm.map((height, index) => height - egm96[index])) / Math.sqrt(563);
  report(`EGM96 alone: ${mm(unfittedM)}`);
  expect(accuracy.sigmaM.up).toBeLessThan(unfittedM / 3);

  const path = folder.path('out/heights.tif');
  const { file, nodes, places } = await nodesOf(path);
  expect(
    worst(
      cct([`+proj=vgridshift +grids=${path} +multiplier=1`], places).map((point) => point[2]),
      nodes.map((node) => file.grids[0].values[node]),
    ),
  ).toBeLessThan(0.00001);
});
