// The frame file, as an operator writes it. docs/frame-files.md is the reference.
import { z } from 'zod';
import { choice, flag, formatVersion, number, pair, positive, section, text, triple } from '../formats/schema.ts';

export const DELIVERIES = ['shift', 'residual', 'broadcast'] as const;
export type Delivery = (typeof DELIVERIES)[number];

const latitude = number(z.number().min(-90).max(90));
const longitude = number(z.number().min(-180).max(180));
const interpolation = choice(['bilinear', 'bicubic']).default('bilinear');
export const epoch = number(z.number().min(1900).max(2200));

const area = section({
  name: text.optional(),
  south: latitude,
  west: longitude,
  north: latitude,
  east: longitude,
}).refine(({ south, north }) => south < north, 'has its south edge north of its north edge');

/** What the steps that change the datum have in common. */
const datumChange = {
  /** The parameters are published for the opposite direction. */
  reverse: flag.default(false),
  /** The ellipsoid that the step leads to. */
  to: text.optional(),
  /** `keep` moves the point at height 0 and lets its height pass unchanged. */
  height: choice(['transform', 'keep']).default('transform'),
};

const translation = section({
  xyz: triple.optional(),
  enu: triple.optional(),
  stations: z.record(z.string(), triple).default({}),
  ...datumChange,
}).refine(({ xyz, enu }) => !xyz !== !enu, 'needs either "xyz" or "enu"');

const sevenParameters = { translation: triple, rotation: triple.optional(), scale: number().default(0) };

const helmertParameters = {
  ...sevenParameters,
  convention: choice(['coordinate-frame', 'position-vector']).optional(),
  form: choice(['linear', 'strict']).default('linear'),
  rotationPoint: triple.optional(),
};
const NEEDS_CONVENTION = 'needs a "convention", coordinate-frame or position-vector: their rotations differ in sign';

const helmert = section({
  ...helmertParameters,
  rates: section({ ...sevenParameters, translation: triple.optional(), referenceEpoch: epoch }).optional(),
  ...datumChange,
}).refine(({ convention }) => convention, NEEDS_CONVENTION);

const surface = section({
  centroid: z.tuple([latitude, longitude]),
  shift: pair,
  rotation: number(),
  scale: number(),
  reverse: datumChange.reverse,
});

const grid = section({
  file: text.optional(),
  east: text.optional(),
  north: text.optional(),
  coordinates: choice(['projected', 'geographic']).optional(),
  unit: choice(['m', 'cm', 'mm', 'arcsec']).optional(),
  lookup: choice(['here', 'source']).default('here'),
  subtract: flag.default(false),
  reverse: datumChange.reverse,
  interpolation,
})
  .refine(
    ({ file, east, north, coordinates, unit }) =>
      file ? !(east || north || coordinates || unit) : east && north && coordinates && unit,
    'needs either "file" alone, or all of "east", "north", "coordinates" and "unit"',
  )
  .refine(
    ({ coordinates, unit }) => coordinates !== 'projected' || unit !== 'arcsec',
    'cannot be projected and in arcsec',
  )
  .refine(({ lookup, reverse }) => lookup === 'here' || !reverse, 'cannot be reversed and looked up at the source');

const step = section({
  translation: translation.optional(),
  helmert: helmert.optional(),
  surface: surface.optional(),
  ellipsoid: section({ ...datumChange, to: text }).optional(),
  projection: text.optional(),
  grid: grid.optional(),
  height: section({ file: text, interpolation, reverse: datumChange.reverse }).optional(),
}).refine((entry) => Object.keys(entry).length === 1, 'must have one step to each "-" item');

export const stepsSchema = z.array(step).min(1);

const broadcast = section({
  helmert: section(helmertParameters)
    .refine(({ convention }) => convention, NEEDS_CONVENTION)
    .optional(),
  /** Of the Helmert step alone, in metres. */
  helmertAccuracy: positive.optional(),
});

const route = { steps: stepsSchema, inverse: stepsSchema.optional(), broadcast: broadcast.optional() };

export const controllerSchema = section({ description: text.optional(), steps: stepsSchema });

export const frameSchema = section({
  format: formatVersion,
  name: text,
  source: section({
    name: text,
    ellipsoid: text.default('GRS80'),
    projection: text.optional(),
    epoch: epoch.optional(),
  }),
  target: section({ name: text }),
  area,
  accuracy: section({ horizontal: positive.optional(), vertical: positive.optional(), note: text.optional() }),
  citation: text,
  delivery: choice(DELIVERIES),
  maxShift: positive.default(5),
  encoding: text.optional(),
  /** Where to get each grid file, for the message when it is missing. */
  grids: z.record(z.string(), text).default({}),
  ...route,
  regions: z.array(section({ name: text, area, sourceProjection: text.optional(), ...route })).default([]),
  controllers: z.record(z.string(), controllerSchema).default({}),
  knownStations: section({
    tolerance: positive.default(0.005),
    radius: positive.default(50),
    positions: z.record(z.string(), section({ source: triple, target: triple })),
  }).optional(),
});

export type FrameSpec = z.output<typeof frameSchema>;
export type FrameInput = z.input<typeof frameSchema>;
export type ControllerSpec = z.output<typeof controllerSchema>;
export type StepSpec = z.output<typeof step>;
export type StepInput = z.input<typeof step>;
export type GridSpec = z.output<typeof grid>;
export type HelmertSpec = NonNullable<z.output<typeof broadcast>['helmert']>;
export type RouteSpec = Pick<FrameSpec, keyof typeof route>;
